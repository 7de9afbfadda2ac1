"""Which recordings are typical of a study, and which are not. Private."""

from specdepth.ranking._rank import rank

__all__ = ["rank"]
