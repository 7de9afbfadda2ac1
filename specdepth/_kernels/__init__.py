"""Compiled loops over plain arrays. Private: reach them through ``loader``."""
