"""A norm for each condition, one vote for each person, and no faulty control."""

import mne
import numpy as np
import pytest
import xarray as xr
from helpers import CAP, as_raw, curves, labelled, scalp_study
from numpy.testing import assert_allclose

import specdepth as sd


def people(n, seed=0):
    return labelled(curves(n, 8, 4, seed, 0.3))


@pytest.mark.parametrize("gains", [[1e12], [1e-12], [1e3], [1e6, 1e-6, 1e6]])
@pytest.mark.parametrize("covariates", [None, "age"])
def test_a_control_in_the_wrong_unit_is_left_out_and_named(gains, covariates):
    x = people(22).assign_coords(age=("subject", (np.arange(22) * 7 + 9) % 22))
    new, controls = x[:2], x[2:].copy()
    controls.values[: len(gains)] *= np.reshape(gains, (-1, 1, 1, 1))
    for task in sd.deviations, lambda x, reference, **options: sd.rank(x, reference=reference, **options):
        with pytest.warns(sd.SpecdepthWarning, match="Left out of the controls.*: s2"):
            found = task(new, controls, covariates=covariates)
        xr.testing.assert_allclose(found, task(new, controls[len(gains) :], covariates=covariates))


def test_a_site_that_the_covariates_explain_is_no_fault():
    x = people(20).assign_coords(site=("subject", list("abbb" * 5)))
    x.values[::4] *= 1e4
    assert sd.deviations(x[:1], x[1:], covariates="site").attrs["n_controls"] == 19


@pytest.mark.parametrize("column", ["participant_id", "participant"])
def test_a_person_with_several_runs_counts_once(column):
    new, controls = people(5, 1), people(8)
    runs = controls[[0, 0, 0, 1, 1, *range(2, 8)]]
    runs = runs.assign_coords({column: runs["subject"]}).assign_coords(subject=[f"run{k}" for k in range(11)])
    for name in "pvalue", "largest_z":
        assert_allclose(sd.rank(new, reference=runs)[name], sd.rank(new, reference=controls)[name])


def test_the_order_of_newcomers_survives_their_conditions():
    controls = people(20).assign_coords(task=("subject", ["rest", "maths"] * 10))
    controls.values[1::2] *= 10
    new = people(3, 1).assign_coords(task=("subject", ["Maths", "rest", "Maths"]))
    placed = sd.rank(new, reference=controls, by_frequency=True)
    for some, own in ([0, 2], slice(1, None, 2)), ([1], slice(0, None, 2)):
        alone = sd.rank(new[some], reference=controls[own], by_frequency=True)
        xr.testing.assert_allclose(placed.isel(subject=some), alone)
    with pytest.raises(ValueError, match="no control has task sleep, only rest, maths"):
        sd.rank(new.assign_coords(task=("subject", ["sleep"] * 3)), reference=controls)


def test_alpha_that_does_not_react_to_closed_eyes_stands_out_there(tmp_path):
    alpha = np.outer(np.arange(8) >= 6, np.sin(0.2 * np.pi * np.arange(4000)) * (np.arange(4000) >= 2000))
    marks = mne.Annotations([0, 20], [20, 20], ["open", "closed"])
    study = {
        name: as_raw(x.values + 2 * alpha * (name != "s0"), CAP, 100).set_annotations(marks)
        for name, x in scalp_study(21, seconds=40).items()
    }
    patient = {"s0": study.pop("s0")}
    placed = sd.rank(patient, reference=sd.clean_spectra(study, events=["open", "closed"]))
    assert (placed["event"].values.tolist(), (placed["z_pvalue"] < 0.01).values.tolist()) == (
        ["open", "closed"],
        [False, True],
    )
    assert placed["deviation"].item(1).startswith("low alpha power")
    assert "of the 20 controls (p" in sd.write_report(placed, tmp_path).read_text("utf-8")
