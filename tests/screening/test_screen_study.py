import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import specdepth as sd
from specdepth.cli._main import main


@pytest.fixture(scope="module")
def study():
    trials = {name: sd.simulate.eeg_trials(40, n_outliers=0, rng=k) for k, name in enumerate(["ann", "bob", "=cy"])}
    trials["bob"][:12, 5, 100:120] += 300
    trials["=cy"] = trials["=cy"][:, 1:]
    return trials


def test_each_recording_is_screened_as_if_alone(study, tmp_path):
    result = sd.screen_study(study, exclude="fp1")
    for name, data in study.items():
        alone = sd.detect_outliers(data.drop_sel(channel="Fp1", errors="ignore"))
        part = result.isel(trial=result["recording"] == name)
        for variable in "trial", "score", "depth", "channel", "reason", "fault":
            assert_array_equal(part[variable], alone[variable])
    assert len(result.to_dataframe()) == 120
    assert result.attrs["notes"].count("drift") == 1
    sd.save(result, tmp_path / "x.nc")
    xr.testing.assert_identical(sd.load(tmp_path / "x.nc"), result)


def test_a_short_recording_is_left_out_and_a_wrong_channel_refused(study):
    with pytest.warns(sd.SpecdepthWarning, match="dee: Left out, since the data hold 3 trials"):
        result = sd.screen_study({**study, "dee": study["ann"][:3]})
    assert set(result["recording"].values) == set(study)
    with pytest.raises(ValueError, match="dee: the data hold 3 trials"):
        sd.screen_study({"dee": study["ann"][:3]})
    with pytest.raises(ValueError, match="no channel Oz in any"):
        sd.screen_study(study, exclude=["Oz"])
    with pytest.raises(ValueError, match="several recordings"):
        sd.to_annotations(result)


def test_the_command_says_who_and_which_channel_lose_most(study, tmp_path, capsys):
    for name, data in study.items():
        np.savez(tmp_path / name, data=data, sfreq=128, channels=data["channel"].values.astype(str))
    (tmp_path / "study.csv").write_text("file,score,arm\nann.npz,1,a\nbob.npz,2,b\n=cy.npz,3,a\n")
    assert main(["outliers", str(tmp_path / "study.csv"), "--out", str(tmp_path / "out")]) == 0
    summary = capsys.readouterr().out
    assert "lose the most trials: bob (30%)" in summary
    assert "Most often at fault: Pz (12 trials)" in summary
    recordings = pd.read_csv(tmp_path / "out/recordings.tsv", sep="\t")
    assert recordings.iloc[0, :5].tolist() == ["bob", 40, 12, 0.3, "Pz"]
    assert set(pd.read_csv(tmp_path / "out/outliers.tsv", sep="\t")["recording"]) == {"ann", "bob", "'=cy"}
    assert pd.read_csv(tmp_path / "out/events/bob_events.tsv", sep="\t")["onset"].tolist() == list(range(0, 24, 2))
    assert list(sd.load(tmp_path / "out/outliers.nc")["arm"].values[::40]) == ["a", "b", "a"]
