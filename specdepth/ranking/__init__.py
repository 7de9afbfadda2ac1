"""Which recordings are typical of a study or of a reference, and which are not. Private."""

from specdepth.ranking._deviations import LARGE_Z, Z_LIMIT, deviations, deviations_behind
from specdepth.ranking._newcomers import is_recordings, newcomers_behind
from specdepth.ranking._norm import Norm, correlations
from specdepth.ranking._rank import RANKED_BY_COMPONENTS, rank
