"""What any release saved opens whole, and its curves still serve as a reference."""

from pathlib import Path

import pytest
import xarray as xr
from helpers import scalp_study
from numpy.testing import assert_allclose, assert_array_equal

import specdepth as sd
from specdepth.results import Result

pytestmark = pytest.mark.usefixtures("unrendered")

DATA = Path(__file__).parents[1] / "data"


def recordings():
    """Return those behind the files. One is shorter, so that the others had segments to choose among."""
    study = {name: x[:3] for name, x in scalp_study(6, seconds=30).items()}
    return study | {"s0": study["s0"][:, :2000]}


@pytest.mark.parametrize(
    "file",
    [
        "format_1/plain_spectra.nc",  # multitaper(study, fmin=6, fmax=10)
        "format_2/denoised_bands.nc",  # As in format 1 below, with a shrinkage of 0.1.
        "format_2/bands_denoised.nc",  # denoise(band_average(clean_spectra(study, fmin=5, fmax=22), two bands))
        "format_3/bands_denoised.nc",  # The same.
    ],
)
def test_a_saved_control_gets_its_own_depth_back(file):
    reference = sd.load(DATA / file)
    placed = sd.rank(recordings(), reference=reference)
    assert_allclose(placed["depth"], sd.depth(sd.regularize(reference)), rtol=1e-4)


def test_averaged_controls_of_format_3_get_their_own_depths_back():
    study = {name: x[:8] for name, x in scalp_study(8, seconds=30).items()}
    study["s0"] = study["s0"][:, :2000]
    study["s1"][2] = 0
    reference = sd.load(DATA / "format_3/averaged.nc")  # clean_spectra(study, fmin=8, fmax=10)
    placed = sd.rank(study, reference=reference)
    assert_array_equal(placed["bad_channels"], reference["bad_channels"])
    assert_allclose(placed["depth"], sd.rank(reference)["depth"], rtol=1e-4)


@pytest.mark.parametrize(
    "file",
    [
        "format_1/clean_spectra.nc",  # clean_spectra(study, fmin=5, fmax=22, average_reference=True)
        "format_1/denoised_bands.nc",  # Those after regularize, denoise and band_average at 7.5, 12.5 and 20.2 Hz.
    ],
)
def test_cleaned_curves_of_format_1_pass_on_their_steps_and_say_how_they_chose_segments(file):
    reference = sd.band_average(sd.regularize(sd.load(DATA / file)), {"alpha": (7.5, 12.5)})
    placed = sd.rank(recordings(), reference=reference)
    # The shortest recording had no segments to choose among.
    assert_allclose(placed["depth"][0], sd.depth(reference)[0], rtol=1e-4)
    assert_allclose(placed["depth"], sd.depth(reference), rtol=0.1)
    assert "Caution: An earlier release chose the quietest segments" in reference.attrs["notes"]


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


def test_files_of_format_version_1_open_whole():
    x, ranking, comparison, region, test, array = (
        sd.load(DATA / "format_1" / f"{name}.nc")
        for name in ("curves", "ranking", "comparison", "region", "test", "array")
    )
    assert (x.shape, x.dtype, x.attrs["dof"], list(x["channel_i"].values)) == ((8, 3, 2, 2), complex, 7, ["Fz", "Öz"])
    assert_array_equal(array, x)
    assert_allclose(ranking["depth"], sd.depth(x))
    assert ranking.attrs["dropped_channels"] == []
    again = sd.compare_groups(x, list("aaaabbbb"))
    assert comparison.effect_size == pytest.approx(again.effect_size)
    xr.testing.assert_allclose(comparison.by_observation, again.by_observation)
    assert_array_equal(region.contains(x), ranking["rank"] <= 4)
    assert test.pvalue == pytest.approx(sd.bartels_test(x).pvalue)


def test_a_coordinate_with_a_space_from_the_first_release():
    assert list(sd.load(DATA / "format_1" / "spaced.nc")["age group"].values) == ["young", "old"]


def test_a_placement_of_format_2_keeps_its_norms():
    placed = sd.load(DATA / "format_2/placement_with_norms.nc")
    controls = sd.clean_spectra({name: x[:3] for name, x in scalp_study(7).items()}, fmin=5, fmax=14, bandwidth=4)
    again = sd.rank(controls[:1], reference=controls[1:])
    of_whole_curves = ["depth", "rank", "pvalue"]
    xr.testing.assert_allclose(placed[of_whole_curves], again[of_whole_curves].drop_vars("bad_channels"))
    z = sd.deviations(controls[:1], controls[1:])["z"].sel(measure=placed.attrs["measures"])
    assert abs(placed["largest_z"]).item() == pytest.approx(abs(z).max().item())
    assert placed["deviation"].item() in " ".join(sd.summarize(placed).split())
    assert len(sd.plot.diagnosis(controls[:1], placed, "s0")) == 3


@pytest.mark.parametrize("file", sorted(DATA.glob("format_*/*.nc")), ids=lambda file: f"{file.parent.name}/{file.stem}")
def test_every_file_can_be_saved_again_and_every_result_reported(file, tmp_path):
    saved = sd.load(file)
    sd.save(saved, tmp_path / "again.nc")
    assert type(sd.load(tmp_path / "again.nc")) is type(saved)
    if isinstance(saved, xr.Dataset | sd.GroupComparison):
        assert sd.summarize(sd.load(tmp_path / "again.nc")) == sd.summarize(saved)
        assert "<img" in sd.write_report(saved, tmp_path).read_text("utf-8")


def test_results_of_format_3_keep_their_tables():
    placed = sd.load(DATA / "format_3/placement.nc")
    assert "Against 5 controls, s0 has" in sd.summarize(placed)
    assert Result.of(placed).tables["deviations"]["z"].sizes["channel"] == 3
    comparison = sd.load(DATA / "format_3/comparison.nc")
    assert comparison.findings["channel"][0] == "Fp2"
    assert_allclose(comparison.findings["effect"][0], 20, atol=2)
