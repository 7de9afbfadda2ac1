import json
import shutil
import weakref

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import specdepth as sd
from specdepth.cli._main import main

pytestmark = pytest.mark.usefixtures("unrendered")


def run(*arguments):
    try:
        return main([str(argument) for argument in arguments])
    except SystemExit as stop:
        return stop.code


def read(path):
    return pd.read_csv(path, sep="\t", keep_default_na=False)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    simulated = sd.simulate.eeg_study(12, n_outliers=1, effect=1.5, seconds=12, rng=0)
    names = ["=1+<script>", *list(simulated.recordings)[1:]]
    for name, x in zip(names, simulated.recordings.values(), strict=True):
        np.savez(folder / name, data=x, sfreq=128, channels=x["channel"].values.astype(str))
    rows = {"file": [f"{name}.npz" for name in names], "Group": simulated.groups, "subject": np.arange(12) // 2}
    pd.DataFrame(rows).to_csv(folder / "study.csv", index=False)
    return folder


def test_demo_writes_all_three(tmp_path, capsys):
    assert run("demo", "--out", tmp_path / "out") == 0
    assert capsys.readouterr().out.count("Planted") == 3
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert len(list(tmp_path.glob("out/*/report.html"))) == 3
    assert set(read(tmp_path / "out/rank/ranking.tsv").query("suspect")["name"]) == set(
        sd.simulate.eeg_study(rng=0).outliers
    )
    outliers = read(tmp_path / "out/outliers/outliers.tsv")
    assert list(outliers) == ["trial", "onset", "score", "outlier", "depth", "band", "channel", "duration", "reason"]
    assert list(outliers["outlier"]) == list(sd.simulate.eeg_trials(rng=0)["fault"] != "")
    assert json.loads((tmp_path / "out/compare/comparison.json").read_text())["pvalue"] < 0.01
    assert list(read(tmp_path / "out/compare/frequencies.tsv")) == ["frequency", "statistic", "pvalue"]


@pytest.mark.parametrize(("flags", "estimate"), [([], sd.clean_spectra), (["--no-clean"], sd.multitaper)])
def test_rank_equals_python_and_keeps_names_as_text(flags, estimate, study, tmp_path, capsys):
    assert run("rank", study, "--out", tmp_path, "--quiet", "--exclude", "fp1,FP2", "cz", "--fmax", 20, *flags) == 0
    assert tuple(capsys.readouterr()) == ("", "")
    curves = estimate(sd.read_study(study), fmin=1, fmax=20, exclude=["Fp1", "Fp2", "Cz"])
    assert_allclose(sd.load(tmp_path / "spectra.nc"), curves)
    table = read(tmp_path / "ranking.tsv")
    assert_allclose(table["depth"], np.sort(sd.rank(curves)["depth"])[::-1])
    assert list(table["rank"]) == list(range(1, 13))
    assert "'=1+<script>" in list(table["name"])


@pytest.mark.parametrize("flags", [[], ["--no-clean"], ["--denoise"]])
def test_a_newcomer_among_saved_controls_or_their_files(flags, study, tmp_path):
    assert run("rank", study, "--out", tmp_path, "--fmax", 20, *flags) == 0
    for reference, out in (tmp_path / "spectra.nc", "saved"), (study, "files"):
        assert (
            run("rank", study / "sub-03.npz", "--reference", reference, "--out", tmp_path / out, "--fmax", 20, *flags)
            == 0
        )
    table = read(tmp_path / "saved/ranking.tsv")
    assert list(table)[:9] == ["name", "depth", "rank", "unusual", "suspect", "channel", "band", "reason", "pvalue"]
    pd.testing.assert_frame_equal(table, read(tmp_path / "files/ranking.tsv"))


def test_compare_paired_and_denoised(study, tmp_path, capsys):
    arguments = "compare", study / "study.csv", "--by", "group", "--out", tmp_path, "--permutations", 999
    assert run(*arguments, "--subject", "subject", "--denoise") == 0
    assert "design is paired" in capsys.readouterr().out
    assert sd.load(tmp_path / "comparison.nc").attrs["denoised"] == "sym4"
    assert run(*arguments) == 0
    assert "Took the column subject" in " ".join(capsys.readouterr().out.split())


def test_folders_as_groups(study, tmp_path):
    for k, path in enumerate(sorted(study.glob("*.npz"))):
        (tmp_path / "ab"[k % 2]).mkdir(exist_ok=True)
        shutil.copy(path, tmp_path / "ab"[k % 2] / f"{k // 2}.npz")
    assert run("compare", tmp_path / "a", tmp_path / "b", "--subject", "name", "--out", tmp_path / "out") == 0
    summary = json.loads((tmp_path / "out/comparison.json").read_text())
    assert (summary["sizes"], summary["design"]) == ({"a": 6, "b": 6}, "paired")
    local = read(tmp_path / "out/local.tsv")
    assert list(local)[:6] == ["measure", "band", "channel", "other", "effect", "pvalue"]
    assert local["pvalue"][0] == summary["local_pvalue"]


def test_trend_and_interaction_with_gaps_in_the_table(study, tmp_path, capsys):
    table = pd.read_csv(study / "study.csv").assign(age=["n/a", *range(21, 32)], arm=list("x" * 6 + "y" * 6))
    table.assign(file=[study / name for name in table["file"]]).to_csv(tmp_path / "study.csv", index=False)
    arguments = "compare", tmp_path / "study.csv", "--out", tmp_path, "--permutations", 99, "--fmax", 13
    assert run(*arguments, "--trend", "age", "--adjust", "group", "share_rejected") == 0
    assert "Left out for having no age" in capsys.readouterr().out
    assert sd.load(tmp_path / "comparison.nc").attrs["covariates"]["group"] == "categories"
    assert run(*arguments, "--by", "arm", "--within", "group", "--subject", "subject") == 0
    assert "The change between control and patient" in capsys.readouterr().out


def test_each_file_is_read_twice_and_one_is_in_memory_at_a_time(study, tmp_path, monkeypatch):
    alive, most = [], []

    def read_and_count(*arguments):
        most.append(sum(reference() is not None for reference in alive))
        data = sd.read_recording(*arguments)
        alive.append(weakref.ref(data.values.base))
        return data

    monkeypatch.setattr("specdepth.io._study.read_recording", read_and_count)
    assert run("rank", study, "--out", tmp_path, "--quiet", "--workers", 1) == 0
    assert (len(most), max(most)) == (24, 0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("rank nowhere", "nowhere: there is no such file"),
        ("rank sub-02.npz", "sub-02.npz: this is only one recording"),
        ("rank . --channels Oz", "no channel Oz"),
        ("rank . --exclude Oz", "no channel Oz"),
        ("rank . --method zonoid", "needs more than 49 observations"),
        ("rank . --bandwidth 0.1", "at least 0.7 Hz"),
        ("rank . --fmin 30 --fmax 3", "above --fmax"),
        ("compare study.csv --by group --method spatial", "unrecognized arguments: --method"),
        ("outliers . --denoise", "unrecognized arguments: --denoise"),
        ("compare study.csv --by group --control nobody", "the control nobody is none of the groups"),
        ("rank . --workers 0", "not a positive whole number"),
        ("outliers sub-02.npz --epoch 5", "sub-02.npz: the data hold 2 trials"),
        ("compare study.csv", "--by or --trend with a column, from Group, subject"),
        ("compare study.csv --by subject --adjust subject --trend subject", "not allowed with argument --by"),
        ("compare study.csv --by group --adjust group", "follow from the covariate group"),
        ("compare study.csv --by arm", "study.csv: there is no column arm. Choose from Group, subject"),
    ],
)
def test_bad_input_exits_with_2_and_keeps_old_output(arguments, message, study, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(study)
    (tmp_path / "report.html").write_text("old")
    for out in tmp_path, tmp_path / "new" / "deep":
        assert run(*arguments.split(), "--out", out) == 2
        printed = capsys.readouterr()
        assert (printed.out, printed.err.count("\n")) == ("", 1)
        assert message in printed.err
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"report.html": "old"}


def test_saved_curves_are_compared_and_ranked_as_their_recordings_are(study, tmp_path, capsys):
    quick = "--by", "group", "--permutations", 99
    assert run("compare", study / "study.csv", *quick, "--fmax", 13, "--out", tmp_path) == 0
    expected, saved = (tmp_path / "local.tsv").read_bytes(), tmp_path / "spectra.nc"
    curves = saved.read_bytes()
    assert run("compare", saved, *quick, "--out", tmp_path) == 0
    assert (tmp_path / "local.tsv").read_bytes() == expected
    assert run("rank", saved, "--where", "group=control", "--out", tmp_path) == 0
    assert (len(read(tmp_path / "ranking.tsv")), saved.read_bytes()) == (6, curves)
    for arguments in ("compare", saved, *quick), ("rank", study / "sub-03.npz", "--reference", saved):
        assert run(*arguments, "--fmax", 20, "--out", tmp_path / "other") == 2
        assert "so --fmax cannot apply" in capsys.readouterr().err
