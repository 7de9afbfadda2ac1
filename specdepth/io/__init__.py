"""Files to recordings. Private."""

from specdepth.io._bids import PARTICIPANT
from specdepth.io._delimited import column_key
from specdepth.io._errors import ReadError
from specdepth.io._formats import read_recording
from specdepth.io._study_inputs import Study, read_study

__all__ = ["PARTICIPANT", "ReadError", "Study", "column_key", "read_recording", "read_study"]
