import json
import re
import runpy
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import auroc

import specdepth as sd
from specdepth.cli._main import main

pytestmark = pytest.mark.usefixtures("unrendered")


def run(*arguments):
    return main([str(argument) for argument in arguments])


def test_ranking_the_arithmetic_study(shared, tmp_path, capsys):
    assert run("rank", shared / "data/eegmat/study.csv", "--out", tmp_path) == 0
    summary, result = capsys.readouterr().out, sd.load(tmp_path / "ranking.nc")
    assert sorted(pd.read_csv(tmp_path / "ranking.tsv", sep="\t")["rank"]) == list(range(1, 73))
    assert "not signal: ECG ECG" in summary
    assert result.attrs["shrinkage"] == 0.3
    assert np.corrcoef(result["rank"][::2], result["rank"][1::2])[0, 1] >= 0.35


@pytest.mark.parametrize(
    "pair", [("drift-rank/plain", "drift-rank/drift"), ("mains-leak/plain.csv", "mains-leak/hum.csv")]
)
def test_drift_and_hum_do_not_change_a_ranking(pair, shared):
    plain, changed = (sd.rank(sd.read_study(shared / "cases" / name)) for name in pair)
    assert list(plain["rank"].values) == list(changed["rank"].values)
    assert plain["depth"].values == pytest.approx(changed["depth"].values, rel=0.05)


def test_two_halves_of_raw_recordings_rank_alike(shared):
    study = dict(sd.read_study(shared / "data/children"))
    first = sd.rank({name: x[:, : x.shape[1] // 2] for name, x in study.items()})
    second = sd.rank({name: x[:, x.shape[1] // 2 :] for name, x in study.items()})
    assert np.corrcoef(first["rank"], second["rank"])[0, 1] >= 0.94
    assert first["suspect"].mean() <= 0.1


def test_arithmetic_differs_from_rest_in_the_alpha_band(shared, tmp_path, capsys):
    table = shared / "data/eegmat/study.csv"
    assert run("compare", table, "--by", "condition", "--permutations", 999, "--out", tmp_path) == 0
    assert json.loads((tmp_path / "comparison.json").read_text())["pvalue"] <= 0.002
    assert pd.read_csv(tmp_path / "frequencies.tsv", sep="\t").query("8 <= frequency <= 12")["pvalue"].max() <= 0.05
    assert re.search(
        r"Alpha power \(\S+ Hz\) [^.]*most at [OP]., is lower in task than in rest",
        " ".join(capsys.readouterr().out.split()),
    )


def test_simulated_faults_in_real_trials(shared):
    contaminate = runpy.run_path(str(shared / "artifacts.py"))["contaminate"]
    figures = []
    for seed, path in enumerate(sorted(shared.glob("data/trials/*.npz"))):
        trials = sd.read_recording(path)
        data, kinds = contaminate(trials.values.astype(float), trials.sfreq, np.random.default_rng(seed))
        result, is_fault = sd.detect_outliers(data, trials.sfreq), kinds != ""
        flags = result["outlier"].values
        figures.append([auroc(result["score"], is_fault), flags[is_fault].mean(), flags[~is_fault].mean()])
    area, caught, others = np.mean(figures, axis=0)
    assert (area >= 0.98, caught >= 0.8, others <= 0.07) == (True, True, True)


@pytest.mark.parametrize("seconds", [1, 2])
def test_marked_artifacts(seconds, shared):
    areas, caught, others = [], [], []
    for path in sorted(shared.glob("data/marked/*.npz")):
        result, file = sd.detect_outliers(sd.read_recording(path), epoch=seconds), np.load(path)
        amount = (file["blink"] | file["muscle"])[: result["score"].size * seconds * 128].reshape(-1, seconds * 128)
        is_bad, is_clean = amount.sum(1) >= 12.8, ~amount.any(1)
        areas.append(auroc(result["score"][is_bad | is_clean], is_bad[is_bad | is_clean]))
        caught.extend(result["outlier"].values[is_bad])
        others.extend(result["outlier"].values[is_clean])
    assert (np.mean(areas) >= 0.925, np.mean(caught) >= 0.7, np.mean(others) <= 0.07) == (True, True, True)


def test_gross_artifacts_of_a_raw_recording(shared):
    result = sd.detect_outliers(sd.read_recording(shared / "data/children/child-01.npz"))
    assert (result["outlier"][[5, 25, 32, 33]].all(), result.attrs["hum"]) == (True, [50])


def test_real_spikes_and_flat_channels(shared):
    result = sd.detect_outliers(sd.read_recording(shared / "data/tables/eye_state.csv", 128))
    assert result["outlier"][np.array([898, 10386, 11509, 13179]) // 256].all()
    result = sd.detect_outliers(sd.read_recording(shared / "data/alcoholism.npz"))
    assert np.isfinite(result["score"]).all()
    assert result["score"][0] == pytest.approx(result["score"][1].item())
    assert result["outlier"][10:13].all()
    assert list(result["channel"].values[10:13]) == ["CZ"] * 3


@pytest.mark.parametrize(
    ("name", "epoch", "sfreq", "n_trials"),
    [
        ("Newtest17-256.bdf", 2, 256, 30),
        ("bv_export_edf+.edf", 2, 512, 5),
        ("eeglab_data_epochs_ica.set", 2, 128, 80),
        ("fieldtrip_matrix.mat", 2, 512, 4),
        ("muselsl_P300_data_2017-02-04-15_45_13.csv", 2, 256, 60),
        ("openbci_v6.txt", 2, 250, 20),
        ("padded_end.edf", 2, 500, 31),
        ("record-[2012.07.06-19.02.16].gdf", 2, 256, 111),
        ("ssvep_exo_subject01-epo.fif", 1, 256, 32),
        ("test.edf", 1, 512, 6),
        ("test.vhdr", 1, 1000, 7),
        ("tiny_bids", 0.2, 5000, 10),
    ],
)
def test_formats_are_read(name, epoch, sfreq, n_trials, shared):
    with warnings.catch_warnings(action="ignore", category=sd.SpecdepthWarning):
        (recording,) = sd.read_study(shared / "data/formats" / name).values()
        result = sd.detect_outliers(recording, epoch=epoch)
    assert (result.attrs["sfreq"], result.sizes["trial"]) == (sfreq, n_trials)
    assert np.isfinite(result["score"]).all()


def test_band_powers_are_refused(shared):
    with pytest.raises(ValueError, match=r"band powers .* not a raw signal"):
        sd.read_recording(shared / "data/formats/mindmonitor_testmusemonitor.csv")


@pytest.mark.parametrize("pattern", ["Newtest*.bdf", "record-*.gdf", "ssvep*.fif", "fieldtrip*.mat", "eeglab*.fdt"])
def test_real_files_that_are_cut_off(pattern, shared, tmp_path):
    (source,) = shared.glob(f"data/formats/{pattern}")
    for companion in source.parent.iterdir():
        if companion.stem == source.stem:
            content = companion.read_bytes()
            (tmp_path / companion.name).write_bytes(
                content[: len(content) * 2 // 3] if companion == source else content
            )
    with pytest.raises(ValueError, match="cut off"):
        sd.read_recording(tmp_path / source.name)


def test_shuffled_trials_of_one_condition_differ_by_chance_alone(shared, one_thread):
    study = sd.read_study(shared / "data/motor")
    rest = sd.trial_spectra(study, events="T0", tmin=0.5, tmax=4, fmin=8, fmax=16, channels=["C3", "C4"])
    rng = np.random.default_rng(0)
    with pytest.warns(sd.SpecdepthWarning):
        found = [sd.compare_groups(rest, rng.permutation(45) < 22, n_permutations=99, rng=k) for k in range(60)]
    assert np.mean([result.overall_pvalue <= 0.1 for result in found]) <= 0.2


@pytest.mark.parametrize("kind", ["random", "largest"])
def test_components_taken_out_of_a_third_cost_no_electrodes_and_no_rank(shared, kind):
    rng = np.random.default_rng(0)
    study = {name: x[:, :3840].astype(float) for name, x in sd.read_study(shared / "data/children").items()}
    whole = sd.rank(study)
    hit = list(study)[::3]
    for name in hit:
        x = study[name]
        patterns = rng.normal(size=(19, 2)) if kind == "random" else np.linalg.eigh(np.cov(x))[1][:, -2:]
        study[name] = x.copy(data=x.values - patterns @ np.linalg.pinv(patterns) @ x.values)
    found = sd.rank(study)
    assert sum("swapped" in each or "reversed" in each for each in found["bad_channels"].values) <= 1
    assert abs((found["rank"] - whole["rank"]).sel(subject=hit).mean()) < 4
