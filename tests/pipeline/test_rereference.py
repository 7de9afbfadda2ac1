"""The average reference, `rereference`, and the exact functions on the singular curves that those give."""

import mne
import numpy as np
import pytest
import xarray as xr
from helpers import CAP, as_raw, noise, scalp_study
from numpy.testing import assert_allclose
from scipy.linalg import helmert

import specdepth as sd
from specdepth.cli._main import main
from specdepth.curves import as_sample
from specdepth.spectra import Span

SITES = ["Fz", "Cz", "Pz", "F3", "F4", "C3", "C4", "O1", "O2"]


def close(a, b):
    assert_allclose(a, b, atol=1e-9 * np.abs(np.asarray(b)).max())


def cap_study(n, names=SITES):
    """Each electrode shares its signal with its neighbours in the list."""
    spread = np.exp(-np.abs(np.arange(len(names))[:, None] - np.arange(len(names))) / 1.5)
    labels = {"coords": {"channel": names}, "dims": ("channel", "time"), "attrs": {"sfreq": 100}}
    return {f"s{i}": xr.DataArray(spread @ noise(len(names), 2000, seed=i), **labels) for i in range(n)}


@pytest.mark.parametrize(
    ("names", "kind", "is_averaged"),
    [
        (CAP, "eeg", True),
        ([f"EEG {name}-LE" for name in CAP], "eeg", True),
        ([f"{name}-Cz" for name in CAP], "eeg", True),
        ([f"E{k}" for k in range(1, 17)], "eeg", True),
        (CAP[:7], "eeg", False),
        ([f"{a}-{b}" for a, b in zip(CAP, np.roll(CAP, 1), strict=True)], "eeg", False),
        ([f"{name}-A{1 + k % 2}" for k, name in enumerate(CAP)], "eeg", False),
        ([f"{shaft}{k}" for shaft in "CT" for k in range(1, 9)], "eeg", False),
        ([f"ch{k}" for k in range(9)], "eeg", False),
        (CAP, "seeg", False),
        (CAP, "csd", False),
        (CAP, "mag", False),
    ],
)
def test_only_scalp_eeg_against_a_common_reference_is_averaged(names, kind, is_averaged):
    raw = mne.io.RawArray(noise(len(names), 1000), mne.create_info(list(names), 100, kind))
    curves = sd.clean_spectra({"x": raw}, fmax=10)
    assert (abs(curves.sum()) < 1e-9) == is_averaged
    assert curves.attrs["reference"] == ("average" if is_averaged else "as recorded")


def test_the_average_comes_before_the_choice_of_channels_and_spares_a_bipolar_one():
    raw = as_raw(noise(9, 2000), [*CAP, "A2-A1"], 100)
    averaged = raw.get_data() - np.outer(np.arange(9) < 8, raw.get_data()[:8].mean(0))
    wanted = ["O1", "A2-A1", "F3"]
    expected = sd.clean_spectra({"x": as_raw(averaged, raw.ch_names, 100)}, average_reference=False, channels=wanted)
    close(sd.clean_spectra({"x": raw}, channels=wanted), expected)
    close(sd.trial_spectra(raw, channels=["O1"])[:, :, 0, 0], sd.trial_spectra(raw)[:, :, 6, 6])


@pytest.mark.parametrize(("names", "n_changed"), [(SITES, 1), (SITES, 4), (SITES, 8), (SITES[:5], 4)])
@pytest.mark.filterwarnings("ignore:The recordings came with unlike references")
def test_a_channel_of_zeros_that_is_the_reference_is_restored(names, n_changed):
    study = cap_study(8, names)
    against_cz = {name: x.copy(data=x.values - x.values[1]) for name, x in list(study.items())[:n_changed]}
    curves = sd.clean_spectra(study | against_cz)
    close(curves, sd.clean_spectra(study, average_reference=True))
    assert set(curves["bad_channels"].values) == {""}


def test_a_few_electrodes_are_averaged_where_only_some_recordings_have_been():
    study = cap_study(4, SITES[:5])
    study["s0"] -= study["s0"].mean("channel")
    with pytest.warns(sd.SpecdepthWarning, match=r"unlike references.* average \(s0\)"):
        assert sd.clean_spectra(study).attrs["reference"] == "average"


def test_the_flag_keeps_the_stored_reference(tmp_path, capsys):
    for name, x in scalp_study(3).items():
        np.savez(tmp_path / name, data=x.values, sfreq=100, channels=CAP)
    for flags, reference in (["--no-average-reference"], "as recorded"), ([], "average"):
        assert main(["rank", str(tmp_path), "--out", str(tmp_path / "out"), *flags]) == 0
        assert sd.load(saved := tmp_path / "out/spectra.nc").attrs["reference"] == reference
    assert main(["rank", str(saved), "--out", str(tmp_path / "other"), "--no-average-reference"]) == 2
    assert "--no-average-reference cannot apply" in capsys.readouterr().err


@pytest.mark.parametrize("to", ["average", ["Cz"], ["O1", "O2"], "laplacian"])
def test_rereference_gives_what_mne_makes_of_the_samples(to):
    montage = "colin27_1005" if "colin27_1005" in mne.channels.get_builtin_montages() else "standard_1005"
    raws = {name: as_raw(x.values, SITES, 100).set_montage(montage) for name, x in cap_study(2).items()}
    change = mne.preprocessing.compute_current_source_density
    changed = {k: change(raw) if to == "laplacian" else raw.copy().set_eeg_reference(to) for k, raw in raws.items()}
    expected = sd.multitaper(changed)
    for start in sd.multitaper(raws), sd.rereference(sd.multitaper(raws), ["Pz"]):
        assert_allclose(sd.rereference(start, to), expected, atol=1e-2 * abs(expected).max().item())


@pytest.mark.parametrize("to", ["average", ["C3"], "laplacian"])
def test_rereference_leaves_a_bad_electrode_missing_and_is_passed_on(to, tmp_path):
    study = cap_study(8)
    study["s2"][4] = 0
    sd.save(sd.rereference(sd.clean_spectra(study, fmax=20), to), tmp_path / "spectra.nc")
    reference = sd.load(tmp_path / "spectra.nc")
    assert not reference[2, :, 4].any()
    assert_allclose(sd.rank(study, reference=reference)["depth"], sd.rank(reference)["depth"], 1e-5)


@pytest.mark.parametrize(("to", "message"), [("ears", "no channel ears"), (["F4"], "s2 has too few good electrodes")])
def test_an_impossible_reference_is_refused(to, message):
    study = cap_study(8)
    study["s2"][4] = 0
    with pytest.raises(ValueError, match=message):
        sd.rereference(sd.clean_spectra(study, fmax=10), to)


@pytest.mark.parametrize("metric", ["riemann", "logeuclid", "euclid"])
def test_the_exact_functions_work_in_the_space_that_the_average_leaves(metric):
    x = sd.clean_spectra(cap_study(10), fmin=8, fmax=10)
    basis = helmert(len(SITES))
    y = basis @ x.values @ basis.T
    close(sd.depth(x, metric=metric), sd.depth(y, metric=metric))
    close(sd.depth(x[0], x[1:], metric=metric), sd.depth(y[0], y[1:], metric=metric))
    close(sd.depth(x.chunk({"frequency": 2}), metric=metric), sd.depth(y, metric=metric))
    close(sd.distance(x[0], x[1], metric=metric), sd.distance(y[0], y[1], metric=metric))
    close(sd.pairwise_distances(x[:2], x, metric=metric), sd.pairwise_distances(y[:2], y, metric=metric))
    assert_allclose(sd.mean(x, metric=metric), basis.T @ sd.mean(y, metric=metric) @ basis, atol=1e-8)
    assert sd.rank_sum_test(x[:4], x[4:], metric=metric) == sd.rank_sum_test(y[:4], y[4:], metric=metric)
    region, plain = (sd.central_region(each, metric=metric) for each in (x, y))
    assert (region.center.shape, list(region.contains(x).values)) == (x.shape[1:], list(plain.contains(y)))
    assert sd.confidence_region(x, metric=metric, n_resamples=20, rng=0).contains(sd.mean(x, metric=metric))
    assert sd.OnlineDepth(x[1:], metric=metric).add(x[0]) == pytest.approx(sd.depth(y, metric=metric)[0])
    assert sd.denoise(x).shape == x.shape


def test_the_exact_functions_fill_a_bad_electrode_and_say_so():
    study = cap_study(10)
    study["s2"][4] = 0
    x = sd.clean_spectra(study, fmin=8, fmax=10)
    with pytest.warns(sd.SpecdepthWarning, match="mended as by regularize"):
        close(sd.depth(x), sd.depth(sd.regularize(x)))


def test_chunked_curves_are_rereferenced_alike():
    x = sd.clean_spectra(cap_study(3), fmax=10)
    close(sd.rereference(x.chunk({"subject": 1}), ["Cz"]), sd.rereference(x, ["Cz"]))


def test_a_missing_electrode_keeps_its_exact_zeros_in_the_span_of_the_others():
    x = sd.clean_spectra(cap_study(2), fmax=10)
    span = Span.of(as_sample(x), 1)
    for c in range(len(SITES)):
        lacking = x.copy()
        lacking[0, :, c] = lacking[0, :, :, c] = 0
        assert not span.holding(as_sample(lacking)).values[0, :, c].any()


def test_a_suspect_without_a_signal_is_drawn_in_single_precision():
    study = cap_study(6)
    study[name := next(iter(study))][3] = 0
    x = sd.clean_spectra(study, fmax=12).astype(np.complex64)
    assert sd.plot.diagnosis(x, sd.rank(x), name)[1].images[0].get_array().min() < -19
