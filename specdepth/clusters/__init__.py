"""A map of a sample from its distances, and the subgroups that it falls into. Private."""

from specdepth.clusters._map import AXES, principal_coordinates
from specdepth.clusters._split import column_behind, split, split_in_words
from specdepth.clusters._subgroups import subgroups
