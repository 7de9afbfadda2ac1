"""Results to one HTML page that works offline. Private."""

from specdepth.report._write import summarize, write_report
