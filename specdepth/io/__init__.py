"""Files to recordings. Private."""
