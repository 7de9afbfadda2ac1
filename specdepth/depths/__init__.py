"""Curves to depths. Private."""
