import base64
import re
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import curves, labelled, matrices, scalp_study

import specdepth as sd
from specdepth.cli._main import main


def figures(page):
    found = re.findall(r'src="data:image/svg\+xml;base64,([^"]+)"', page.read_text("utf-8"))
    return [ElementTree.fromstring(base64.b64decode(figure)) for figure in found]


def test_python_writes_what_the_command_writes(tmp_path, capsys):
    trials = sd.simulate.eeg_trials(30, rng=0)
    np.savez(tmp_path / "trials", data=trials, sfreq=128, onset=2.0 * np.arange(30))
    assert main(["outliers", str(tmp_path / "trials.npz"), "--out", str(tmp_path / "command")]) == 0
    data = sd.read_recording(tmp_path / "trials.npz")
    result = sd.detect_outliers(data)
    sd.write_report(result, tmp_path / "python", data=data, source="trials.npz")
    for name in "report.html", "outliers.tsv":
        assert (tmp_path / "python" / name).read_bytes() == (tmp_path / "command" / name).read_bytes()
    assert capsys.readouterr().out.startswith(sd.summarize(result))


@pytest.mark.parametrize("x", [curves(12, 3, 2), matrices(12, 2)], ids=["curves", "matrices"])
@pytest.mark.parametrize(
    "task", [sd.rank, sd.detect_outliers, lambda x: sd.compare_groups(x, [0, 1] * 6, n_permutations=99, rng=0)]
)
def test_results_of_plain_arrays_get_a_page_with_vector_figures(task, x, tmp_path):
    page = sd.write_report(task(x), tmp_path / "page.html", data=x)
    assert list(tmp_path.iterdir()) == [page]
    assert {figure.tag for figure in figures(page)} == {"{http://www.w3.org/2000/svg}svg"}
    assert "doi:10.1080/10618600.2018.1537926" in page.read_text("utf-8")


def test_a_wrong_result_or_wrong_data_writes_nothing(tmp_path):
    with pytest.raises(ValueError, match="no result of a task"):
        sd.write_report(curves(5, 2, 2), tmp_path / "out")
    with pytest.raises(ValueError, match="data has 6 observations and the result 5"):
        sd.write_report(sd.rank(curves(5, 2, 2)), tmp_path / "out", data=curves(6, 2, 2))
    assert list(tmp_path.iterdir()) == []


def test_threads_leave_the_settings_alone_and_chinese_names_stay_text(tmp_path):
    ranking = sd.rank(sd.simulate.lognormal(3, 2, rng=0)).assign_coords(observation=["张三", "李四", "たろう"])
    before = dict(matplotlib.rcParams)
    with ThreadPoolExecutor(4) as pool:
        pages = list(pool.map(lambda k: sd.write_report(ranking, tmp_path / f"{k}.html"), range(4)))
    assert dict(matplotlib.rcParams) == before
    (figure,) = re.findall(r"svg\+xml;base64,([^\"]+)", pages[0].read_text("utf-8"))
    assert "张三</text>" in base64.b64decode(figure).decode()


def test_a_page_is_the_same_when_processes_draw_it(tmp_path):
    x = curves(6, 3, 2)
    alone, shared = (sd.write_report(sd.rank(x), tmp_path / f"{n}.html", data=x, workers=n) for n in (1, 2))
    assert alone.read_bytes() == shared.read_bytes()


@pytest.mark.parametrize("is_loaded", [False, True])
@pytest.mark.parametrize("task", [sd.rank, lambda x: sd.compare_groups(x, [0, 1] * 3, n_permutations=99)])
@pytest.mark.filterwarnings("ignore:With so few subjects")
def test_a_report_saves_the_curves_that_the_task_was_given(task, is_loaded, tmp_path):
    study = scalp_study(6)
    given = sd.clean_spectra(study, seconds=10, average_reference=True).sel(frequency=slice(6, 12))
    result = task(given)
    if is_loaded:
        sd.save(result, tmp_path / "result.nc")
        result = sd.load(tmp_path / "result.nc")
    sd.write_report(result, tmp_path, data=study)
    xr.testing.assert_allclose(sd.load(tmp_path / "spectra.nc"), given)


def test_a_sorted_ranking_brings_its_own_curves(tmp_path):
    given = 2 * sd.clean_spectra(scalp_study(5))
    ranking = sd.rank(given).sortby("rank")
    sd.write_report(ranking, tmp_path)
    xr.testing.assert_equal(sd.load(tmp_path / "spectra.nc"), given.sel(subject=ranking["subject"]))


@pytest.mark.parametrize("n", [1, 3])
def test_deviations_are_told_drawn_and_saved(n, tmp_path):
    x = sd.clean_spectra(scalp_study(20))
    gain = np.ones(x.sizes["channel_i"])
    gain[2] = 30
    scores = sd.deviations(x[:n] * np.outer(gain, gain), x[n:])
    assert re.search(rf"s0:? .*high \w+ power .*? at {x.channel_i.item(2)}", " ".join(sd.summarize(scores).split()))
    assert len(figures(sd.write_report(scores, tmp_path))) == n
    table = pd.read_csv(tmp_path / "deviations.tsv", sep="\t")
    np.testing.assert_allclose(table["z"], scores["z"].to_series().dropna())
    assert sd.summarize(sd.load(tmp_path / "deviations.nc")) == sd.summarize(scores)


@pytest.mark.parametrize("x", [curves(30, 3, 2, sigma=0.3), matrices(30, 2, sigma=0.3)], ids=["curves", "matrices"])
def test_subgroups_are_told_drawn_and_saved(x, tmp_path):
    assert sd.summarize(sd.subgroups(x, rng=0)).startswith("The 30 recordings form one group.")
    split = sd.subgroups(np.concatenate([x[:20], 5 * x[20:]]), rng=0)
    assert sd.summarize(split).startswith("The 30 recordings form 2 subgroups, of 20 and 10.")
    assert figures(sd.write_report(split, tmp_path))
    assert pd.read_csv(tmp_path / "subgroups.tsv", sep="\t")["subgroup"].tolist() == [1] * 20 + [2] * 10
    assert sd.summarize(sd.load(tmp_path / "subgroups.nc")) == sd.summarize(split)


def test_tables_keep_numbers_as_numbers_and_text_as_text(tmp_path):
    change = ["-3.5", "+2", "-1e-3", "-1+A1", "=2"]
    x = labelled(curves(5, 2, 2)).assign_coords({"=change": ("subject", change)})
    sd.write_report(sd.rank(x), tmp_path)
    table = pd.read_csv(tmp_path / "ranking.tsv", sep="\t").sort_values("name")
    assert table["'=change"].tolist() == ["-3.5", "+2", "-1e-3", "'-1+A1", "'=2"]


def test_names_that_look_like_markup_stay_whole():
    names = ["a ¶ b", "{{ 7 * 7 }}", "% if"]
    ranking = sd.rank(np.exp([0.0, 1.0, 3.0])[:, None, None]).assign_coords(observation=[names[2], *names[:2]])
    assert sd.summarize(ranking).startswith("Of 3 recordings, a ¶ b is the most typical and {{ 7 * 7 }} the least.")


@pytest.mark.parametrize("column", ["cell_width", "unusual", "name"])
def test_a_column_with_one_of_our_own_names_comes_back_beside_ours(column, tmp_path):
    for i, samples in enumerate(np.random.default_rng(0).normal(size=(3, 2, 2560))):
        np.savez(tmp_path / f"{i}.npz", data=samples, sfreq=128)
    (tmp_path / "study.csv").write_text(f"file,{column}\n0.npz,-1\n1.npz,0\n2.npz,5\n")
    assert main(["rank", str(tmp_path / "study.csv"), "--out", str(tmp_path / "out"), "--quiet"]) == 0
    table = pd.read_csv(tmp_path / "out" / "ranking.tsv", sep="\t").sort_values("name")
    assert table[f"{column}_label"].tolist() == [-1, 0, 5]


@pytest.mark.parametrize("task", [lambda new, old: sd.rank(new, reference=old), sd.deviations])
def test_a_newcomers_report_leaves_the_saved_controls(task, tmp_path):
    x = labelled(curves(8, 2, 2))
    sd.save(x[1:], tmp_path / "spectra.nc")
    sd.write_report(task(x[:1], sd.load(tmp_path / "spectra.nc")), tmp_path)
    xr.testing.assert_identical(sd.load(tmp_path / "spectra.nc"), x[1:])


def test_a_paired_test_without_a_finding_leads_with_the_changes(tmp_path, unrendered):
    x = labelled(curves(16, 12, 2))
    result = sd.compare_groups(x, np.arange(16) % 2, subjects=np.arange(16) // 2, n_permutations=99, rng=0)
    page = sd.write_report(result, tmp_path / "page.html").read_text("utf-8")
    assert result.findings.sizes["finding"] == 0
    assert page.index("Paired differences") < page.index("Methods") < page.index("Each group&#39;s spectra")
