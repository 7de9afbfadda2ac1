"""A study whose recordings are files."""

from pathlib import Path

from specdepth.io._formats import check_recording, read_recording
from specdepth.recordings import BaseStudy, TimeSeries


class Study(BaseStudy):
    """A mapping from name to recording that reads each file when it is asked for, and keeps none.

    Parameters
    ----------
    paths
        From each recording's name to its file. `read_study` fills in this and the rest.
    columns
        The other columns of the study table or of ``participants.tsv``. They become coordinates of the curves.
    sfreq
        The sampling rate of files that state none.
    notes
        What was noticed while the files were listed.
    variable
        Which variable to read of a file that holds several.
    """

    def __getitem__(self, name: str) -> TimeSeries:
        return read_recording(self.paths[name], self.sfreq, self.variable)

    def _check(self, name: str) -> None:
        if type(self) is Study:  # A user's subclass may read other things than we do.
            check_recording(Path(self.paths[name]))
