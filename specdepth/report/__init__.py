"""Results to one HTML page that works offline. Private."""

from specdepth.report._files import FILES, outdated_files
from specdepth.report._write import summarize, write_report
