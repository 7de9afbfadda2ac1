"""Arguments to calls. Private: the flags are the public interface."""

from specdepth.cli._main import main

__all__ = ["main"]
