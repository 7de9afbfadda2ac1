"""Decide when a kernel is worth compiling, compile it once, and keep it on disk."""

import hashlib
import importlib
import os
import pickle
import tempfile
import threading
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from specdepth._kernels.scratch import WIDTH
from specdepth._support import logger

_SMALL_CALL_SECONDS = 0.025
_SMALL_CALLS_BUDGET_SECONDS = 2.0
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

_loaded: dict[tuple[str, str], Callable[..., Any] | None] = {}
_spent: dict[tuple[str, str], float] = defaultdict(float)
_first_use = threading.Lock()
if hasattr(os, "register_at_fork"):
    # A child forked in the middle of compiling would inherit locks that no thread of its own will release.
    os.register_at_fork(
        before=_first_use.acquire, after_in_parent=_first_use.release, after_in_child=_first_use.release
    )


def load_kernel(name: str, dtype: Any, plain_seconds: float) -> Callable[..., Any] | None:
    """Return ``run`` of the kernel module ``name``, or None if the work is too small or it cannot be had.

    ``plain_seconds`` estimates the work without the kernel. Small calls add up, so a loop of them gets it too.
    """
    key = name, np.dtype(dtype).name
    if key not in _loaded:
        _spent[key] += plain_seconds
        if plain_seconds < _SMALL_CALL_SECONDS and _spent[key] < _SMALL_CALLS_BUDGET_SECONDS:
            return None
        # Numba's first import fails if two threads are at it together.
        with _first_use:
            if key not in _loaded:
                _loaded[key] = _compiled_if_possible(name, dtype)
    return _loaded[key]


def _compiled_if_possible(name: str, dtype: Any) -> Callable[..., Any] | None:
    try:
        import numba

        return None if getattr(numba.config, "DISABLE_JIT", False) else _compile(name, dtype)
    except Exception as error:  # Whatever is wrong with the compiler, NumPy gives the same answer.
        logger.warning("specdepth: going on more slowly without the %s kernel (%s).", name, type(error).__name__)
        return None


def _compile(name: str, dtype: Any) -> Callable[..., Any]:
    import numba.extending
    from numba.core import event

    class Announcer(event.Listener):
        said = False

        def on_start(self, started: Any) -> None:
            if not self.said:
                logger.warning("specdepth: compiling the %s kernel. This takes a few seconds, once.", name)
            self.said = True

        def on_end(self, ended: Any) -> None:
            """Only the start is of interest."""

    module = importlib.import_module(f"specdepth._kernels.{name}")
    # The event fires only on a miss in the disk cache.
    with event.install_listener("numba:compile", Announcer()):
        try:
            module.warm_up(dtype)
        except OSError:
            module.warm_up(dtype)  # The code is in memory by the time that saving it fails.
        except (EOFError, pickle.UnpicklingError):
            for compiled in filter(numba.extending.is_jitted, vars(module).values()):
                compiled.recompile()  # This starts its cache afresh.
            module.warm_up(dtype)
    return module.run


def helper(function: Callable[..., Any], **options: bool) -> Any:
    """Compile a function that only kernels call."""
    import numba

    return numba.njit(no_cpython_wrapper=True, fastmath={"reassoc", "contract"}, **_OPTIONS, **options)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a helper into its callers, where its work on small matrices is hardly more than the call."""
    return helper(function, forceinline=True)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a serial entry point that releases the GIL, and cache it wherever there is room."""
    import numba

    # Numba notices edits to the entry point's own file only. A digest in the name covers its helpers too.
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    function.__qualname__ += f"_{WIDTH}_{hashlib.sha256(sources).hexdigest()[:12]}"
    cached = numba.njit(cache=True, **_OPTIONS)
    try:
        return cached(function)
    except RuntimeError:  # Neither the package folder nor the user's cache folder is writable.
        usual = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = _private_folder()
        try:
            return cached(function)
        finally:
            numba.config.CACHE_DIR = usual


def _private_folder() -> str:
    """Return a lasting temporary folder that no one else can write to: the cache holds code."""
    user = os.getuid() if hasattr(os, "getuid") else 0
    folder = Path(tempfile.gettempdir(), f"specdepth-kernels-{user}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    is_private = os.name == "nt" or (status.st_uid == user and not status.st_mode & 0o077)
    return str(folder) if is_private else tempfile.mkdtemp(prefix="specdepth-kernels-")
