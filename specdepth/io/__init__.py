"""Files to recordings. Private."""

from specdepth.io._bids import check_events_folder
from specdepth.io._formats import read_recording
from specdepth.io._study import Study
from specdepth.io._study_inputs import files_in, read_study
