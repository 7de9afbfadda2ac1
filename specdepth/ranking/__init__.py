"""Which recordings are typical of a study or of a reference, and which subgroups it has. Private."""

from specdepth.ranking._clusters import column_behind, split, split_in_words
from specdepth.ranking._deviations import LARGE_Z, Z_LIMIT, summary_of
from specdepth.ranking._map import AXES, principal_coordinates
from specdepth.ranking._rank import RANKED_BY_COMPONENTS, deviations, rank
from specdepth.ranking._subgroups import subgroups
from specdepth.ranking._suspects import correlations, usual_spectra
