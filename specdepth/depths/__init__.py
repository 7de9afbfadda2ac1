"""Curves to depths, regions and the classical tests. Private."""

from specdepth.depths._approximate import approximate_mean_distances
from specdepth.depths._depth import channel_pairs, depth
from specdepth.depths._methods import METHODS, Method, method_named
from specdepth.depths._online import OnlineDepth
from specdepth.depths._rank_tests import RankTestResult, bartels_test, kruskal_test, rank_sum_test, signed_rank_test
from specdepth.depths._ranks import TIE_TOLERANCE, first_of_duplicates, mid_ranks, places, tie_groups
from specdepth.depths._regions import DepthRegion, central_region, confidence_region
from specdepth.depths._subset import centrality_within, choose_reference
from specdepth.depths._summaries import distance, mean, median, pairwise_distances
