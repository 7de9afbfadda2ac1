"""Results to one HTML page that works offline. Private."""
