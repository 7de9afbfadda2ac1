"""Time series to curves, and what improves curves. Private."""
