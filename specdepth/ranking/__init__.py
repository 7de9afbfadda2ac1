"""Which recordings are typical of a study or of a reference, and which are not. Private."""

from specdepth.ranking._deviations import LARGE_Z, Z_LIMIT, deviations
from specdepth.ranking._norm import correlations, usual_spectra
from specdepth.ranking._rank import RANKED_BY_COMPONENTS, rank
