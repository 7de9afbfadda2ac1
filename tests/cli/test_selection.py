"""The commands on conditions, trials and parts of a study."""

import json

import mne
import numpy as np
import pandas as pd
import pytest
from helpers import CAP, as_raw, scalp_study

import specdepth as sd
from specdepth.cli._main import main

pytestmark = pytest.mark.usefixtures("unrendered")


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    """A BIDS root of eight people, with two tasks each. Closed eyes add alpha."""
    root = tmp_path_factory.mktemp("bids")
    for k, x in enumerate(scalp_study(16, 32).values()):
        x[2, 1600:] += 2 * np.sin(2 * np.pi * np.arange(1600) / 10)
        raw = as_raw(1e-6 * x.values[:3], CAP[:3], 100)
        raw.set_annotations(mne.Annotations(np.arange(0, 32, 4), 4, 4 * ["open"] + 4 * ["closed"]))
        (folder := root / f"sub-{k // 2:02}" / "eeg").mkdir(parents=True, exist_ok=True)
        raw.save(folder / f"sub-{k // 2:02}_task-{['rest', 'count'][k % 2]}_run-01_eeg.fif", verbose="error")
    rows = [f"sub-{k:02}\t{['control', 'patient'][k % 2]}" for k in range(8)]
    (root / "participants.tsv").write_text("\n".join(["participant_id\tgroup", *rows]))
    return root


@pytest.fixture
def run(root, tmp_path, capsys):
    def run(command, flags, status=0):
        arguments = [command, str(root), *flags.replace("ROOT", str(root)).split(), "--out", str(tmp_path)]
        try:
            assert main([*arguments, "--fmax", "20"]) == status
        except SystemExit as stop:
            assert stop.code == status  # noqa: PT017
        return " ".join("".join(capsys.readouterr()).split())

    return run


@pytest.mark.parametrize(
    ("flags", "design", "counts"),
    [
        ("--events open closed", "paired", "32 curves from 16 recordings of 8 people"),
        ("--events a=open b=closed --where task=rest run=1", "paired", "16 curves from 8 recordings of 8 people"),
        ("--events open,closed --no-clean --where task=rest", "paired", "16 curves from 8 recordings"),
        ("--events closed --by GROUP --where task=task-count", "independent", "8 curves from 8 recordings"),
        ("--events open closed --by group --within event", "mixed", "32 curves from 16 recordings of 8 people"),
        ("--events open closed --trials", "paired", "128 trials from 16 recordings of 8 people"),
    ],
)
def test_designs(flags, design, counts, run, tmp_path):
    assert f"{design}, with {counts}" in run("compare", f"{flags} --permutations 499")
    found = json.loads((tmp_path / "comparison.json").read_text())
    if design != "independent":  # Four against four reach their smallest p-value by chance once in 35 draws.
        assert (found["overall_pvalue"] <= 0.03) == ("--by" not in flags)


def test_one_person_with_a_block_of_each_condition_is_refused(run):
    assert "2 runs of open" in run("compare", "--events open closed --trials --where sub=3", 2)


def test_patients_among_the_other_recordings_of_their_task(run, tmp_path):
    assert "of the 4 controls" in run("rank", "--where group=patient task=rest --events closed --reference ROOT")
    table = pd.read_csv(tmp_path / "ranking.tsv", sep="\t")
    assert (len(table), set(table["group"]), set(table["event"])) == (4, {"patient"}, {"closed"})


def test_a_saved_reference_with_other_events_for_the_newcomers(run, tmp_path):
    run("rank", "--where task=rest --events open")
    (tmp_path / "spectra.nc").rename(tmp_path / "open.nc")
    run("rank", f"--where task=count --events closed --reference {tmp_path / 'open.nc'}")
    assert (sd.load(tmp_path / "ranking.nc")["rank"] == 9).all()


@pytest.mark.parametrize(
    ("command", "flags", "message"),
    [
        ("compare", "--events open shut", "no event shut. Choose from open (64), closed (64)"),
        ("rank", "--events a=", "needs [NAME=]LABEL"),
        ("rank", "--where task", "needs COLUMN=VALUE"),
        ("outliers", "--where task=sleep", "no recording has task=sleep. Choose from count (8), rest (8)"),
        ("rank", "--where age=3", "no column age"),
        ("rank", "--trials --seconds 4", "does not go with --trials"),
        ("compare", "--events open", "nothing is to be compared"),
        ("compare", "--events open closed --where sub=1 task=rest", "Compare its trials"),
        ("compare", "--events open closed --by sex", "no column sex"),
        ("compare", "--events open closed --bands alpha=12-8", "alpha"),
        ("compare", "--events open closed --bands alpha", "no band such as theta=4-8"),
        ("compare", "--events open closed --regions back=Oz", "region back"),
    ],
)
def test_refusals(command, flags, message, run):
    assert message in run(command, flags, 2)


def test_a_hypothesis_and_the_tables_for_r(run, tmp_path):
    flags = "--events open closed --where task=rest --control open --bands alpha=8-12 --regions front=Fp1,F3"
    told = run("compare", f"{flags} --measures power --permutations 499")
    assert "Alpha power (8–12 Hz) in the region front is higher in closed than in open" in told
    bands, findings = (pd.read_csv(tmp_path / f"{name}.tsv", sep="\t") for name in ("bands", "findings"))
    means = bands.query("channel != 'Fp2'").groupby("event")["power_db"].mean()
    assert findings["effect"].item() == pytest.approx(means["closed"] - means["open"], abs=0.02)
    assert (set(bands["group"]), len(sd.load(tmp_path / "spectra.nc"))) == ({"control", "patient"}, 16)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--events a b --where Correct=1", "to 12 s, least in"),
        (
            "--events a b --trials --where correct=1 outlier=false",
            "of 144 trials whose correct is 1 and outlier is false",
        ),
        ("--trials --trend rt", "Left out for having no rt"),
        ("--events a b --where corect=1", "no column corect in the study, or among these trials"),
    ],
)
def test_trials_are_chosen_by_their_metadata(flags, words, tmp_path, capsys):
    events = np.column_stack([300 * np.arange(24), np.zeros(24, int), 1 + np.arange(24) % 2])
    metadata = pd.DataFrame({"correct": np.arange(24) // 2 % 2 * 1.0, "rt": [np.nan, *np.sin(np.arange(23) ** 2)]})
    for k, data in enumerate(np.random.default_rng(0).normal(size=(6, 24, 2, 200))):
        info = mne.create_info(["C3", "C4"], 100, "eeg")
        epochs = mne.EpochsArray(data, info, events, event_id={"a": 1, "b": 2}, metadata=metadata, verbose="error")
        epochs.save(tmp_path / f"s{k}-epo.fif", verbose="error")
    main(
        ["compare", str(tmp_path), *flags.split(), "--permutations", "19", "--fmax", "12", "--out", str(tmp_path / "o")]
    )
    assert words in " ".join("".join(capsys.readouterr()).split())
