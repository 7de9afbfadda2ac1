"""On recordings whose effects every textbook gives, the findings say those."""

import pandas as pd
import pytest

import specdepth as sd
from specdepth.cli._main import main

pytestmark = pytest.mark.filterwarnings("ignore::specdepth.SpecdepthWarning")
BACK = {"O1", "O2", "P7", "P8"}


def power_findings(x, groups, **options):
    found = sd.compare_groups(x, groups, n_permutations=999, rng=0, **options).findings.to_pandas()
    assert found["measure"][0] == "power"
    return found[found["measure"] == "power"]


def alpha(rows):
    return rows[rows["frequency"].between(8, 13)]


@pytest.fixture(scope="module")
def eyes(shared):
    return sd.clean_spectra(sd.read_study(shared / "data/eyes/study.csv"), events=["open", "closed"])


def test_closed_eyes_raise_alpha_at_the_back(eyes):
    rows = power_findings(eyes, "event", control="open")
    assert (rows["channel"][0] in BACK, 8 <= rows["frequency"][0] <= 13) == (True, True)
    assert alpha(rows)["low"].min() > 0


def test_the_patients_are_slower(eyes):
    closed = eyes[eyes["event"] == "closed"]
    assert sd.compare_groups(closed, "group", n_permutations=999, rng=0).overall_pvalue <= 0.05
    rows = power_findings(closed, "group", control="control", bands={"theta": (4, 8)}, measures=["power"])
    assert rows["low"][0] > 0


def test_a_flickering_light_raises_its_own_frequency(shared):
    study = sd.read_study(shared / "data/flicker")
    x = sd.clean_spectra(study, events=["rest", "13Hz", "17Hz", "21Hz"], tmin=1, tmax=5, segment=4, bandwidth=1)
    for hertz, bands in (17, None), (13, {"line": (12.5, 13.5)}), (21, {"line": (20.5, 21.5)}):
        rows = power_findings(x[x["event"].isin(["rest", f"{hertz}Hz"])], "event", control="rest", bands=bands)
        first = rows[abs(rows["frequency"] - 2 * hertz) > 0.5].iloc[0]  # Its harmonic is as clear.
        assert (abs(first["frequency"] - hertz) <= 0.5, first["fmax"] - first["fmin"] <= 1.5) == (True, True)
        assert first["low"] > 0


def test_movement_lowers_the_motor_rhythms(shared, tmp_path, capsys):
    flags = "--trials --events rest=T0 move=T1,T2 --tmin 0.5 --tmax 4 --fmin 8 --channels C3 Cz C4 --control rest"
    files = map(str, sorted(shared.glob("data/motor/*.edf")))
    assert main(["compare", *files, *flags.split(), "--permutations", "999", "--out", str(tmp_path)]) == 0
    rows = pd.read_csv(tmp_path / "findings.tsv", sep="\t").query("measure == 'power'")
    assert (rows["effect"].max() < 0, 8 <= rows["frequency"].iloc[0] <= 30) == (True, True)
    assert "is lower in move than in rest" in " ".join(capsys.readouterr().out.split())
