"""Curves that any release saved still serve as a reference."""

from pathlib import Path

import pytest
from helpers import scalp_study
from numpy.testing import assert_allclose

import specdepth as sd

DATA = Path(__file__).parents[1] / "data"


def recordings():
    """Return those behind the files. One is shorter, so that the others had segments to choose among."""
    study = {name: x[:3] for name, x in scalp_study(6, seconds=30).items()}
    return study | {"s0": study["s0"][:, :2000]}


@pytest.mark.parametrize(
    "file",
    [
        "format_1/plain_spectra.nc",  # multitaper(study, fmin=6, fmax=10)
        "format_1/clean_spectra.nc",  # clean_spectra(study, fmin=5, fmax=22, average_reference=True)
        "format_1/denoised_bands.nc",  # Those after regularize, denoise and band_average at 7.5, 12.5 and 20.2 Hz.
        "format_2/denoised_bands.nc",  # The same, with a shrinkage of 0.1.
    ],
)
def test_a_saved_control_gets_its_own_depth_back(file):
    reference = sd.load(DATA / file)
    placed = sd.rank(recordings(), reference=reference)
    assert_allclose(placed["depth"], sd.depth(sd.regularize(reference)), rtol=1e-4)


def test_steps_can_be_added_to_curves_of_format_version_1():
    reference = sd.band_average(sd.regularize(sd.load(DATA / "format_1/clean_spectra.nc")), {"alpha": (7.5, 12.5)})
    assert_allclose(sd.rank(recordings(), reference=reference)["depth"], sd.depth(reference), rtol=1e-4)


@pytest.mark.parametrize(
    ("file", "words"),
    [
        ("format_1/clean_spectra.nc", ["common average", "9 segments of 2 s", "lowest-scoring"]),
        ("format_2/denoised_bands.nc", ["evenly spaced", "7 DPSS tapers, bandwidth 4 Hz", "alpha 7.5 to 12.5 Hz"]),
    ],
)
def test_the_methods_tell_what_was_done(file, words, tmp_path):
    page = sd.write_report(sd.rank(sd.load(DATA / file)), tmp_path).read_text("utf-8")
    assert [each for each in words if each not in page] == []


def test_a_saved_placement_is_reported_as_one():
    assert "Among 6 controls" in sd.summarize(sd.load(DATA / "format_2/placement.nc"))
