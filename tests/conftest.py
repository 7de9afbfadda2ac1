import gc
import os
from pathlib import Path

import matplotlib
import mne
import pytest
from hypothesis import Phase, settings
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from specdepth._kernels import loader

# On small matrices, BLAS threads only spin against ours. The variable reaches the processes that tests start.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
threadpool_limits(1, "blas")
matplotlib.use("Agg")
matplotlib.rcParams["figure.max_open_warning"] = 0  # The examples in docstrings leave their figures open.
mne.set_log_level("error")
# Shrinking a failing study takes many minutes, and its seed says no more for being small.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=15, database=None, phases=[Phase.generate]
)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # Each full collection would otherwise search all the libraries' objects again.
    gc.set_threshold(20_000)


@pytest.fixture(scope="session")
def shared():
    """The folder of real recordings, which is not part of the project."""
    folder = Path(os.environ.get("SPECDEPTH_SHARED", Path(__file__).resolve().parents[2] / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip("the real recordings are not here")
    return folder


@pytest.fixture
def unrendered(monkeypatch):
    """Draw a report's figures, but skip laying them out, which takes longest. The reports' own tests do that."""

    def draw(shown):
        shown.draw(ax=Figure(shown.size).subplots(*shown.grid))
        return ""

    monkeypatch.setattr("specdepth.report._page.as_svg", draw)


@pytest.fixture
def one_thread(monkeypatch):
    """For loops of many tiny calls, which threads only slow down."""
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")


@pytest.fixture(params=["compiled", "plain"])
def route(request, monkeypatch):
    """Run a test once on the kernels and once on NumPy, whatever the size of its data."""
    patience = 0 if request.param == "compiled" else float("inf")
    monkeypatch.setattr(loader, "_loaded", {})
    monkeypatch.setattr(loader, "_SMALL_CALL_SECONDS", patience)
    monkeypatch.setattr(loader, "_SMALL_CALLS_BUDGET_SECONDS", patience)
