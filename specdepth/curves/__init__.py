"""The labelled data model: checking, aligning, weighting and saving. Private."""
