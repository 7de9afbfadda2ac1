"""Ranking, outliers, tests and regions. Private."""
