"""The reports, in a real browser."""

import shutil

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

import specdepth as sd
from specdepth.cli._main import main

HOSTILE = "=1+<script>alert($^$)</script>"
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not path:
        pytest.skip("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=OFFLINE)


def open_report(browser, folder, width=1000, n_figures=3):
    page, events = browser.new_page(viewport={"width": width, "height": 800}, offline=True), []
    page.on("pageerror", lambda error: events.append(error))
    page.on("dialog", lambda dialog: (events.append(dialog), dialog.dismiss()))
    page.on("request", lambda request: request.url.startswith("data:") or events.append(request.url))
    page.goto((folder / "report.html").as_uri())
    assert events == [(folder / "report.html").as_uri()]
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert (len(widths) >= n_figures, min(widths) > 300) == (True, True)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.locator("script").count() == 1
    return page


def column(page, name):
    position = page.locator("th").all_inner_texts().index(name)
    return page.evaluate(f"[...document.querySelectorAll('tbody tr')].map(row => row.cells[{position}].textContent)")


@pytest.mark.parametrize("n", [10, 2000])
def test_outlier_report(browser, n, tmp_path):
    data = sd.simulate.eeg_trials(n, n_outliers=0, rng=0).values[:, :3]
    data[7, 1] *= 0.01
    np.savez(tmp_path / "trials", data=data, sfreq=128, channels=["Fz", HOSTILE, "_Pz"])
    assert main(["outliers", str(tmp_path / "trials.npz"), "--out", str(tmp_path), "--quiet"]) == 0
    page = open_report(browser, tmp_path, n_figures=5)
    assert f"of {n:,} trials" in page.locator("h1").inner_text()
    assert (column(page, "Trial")[0], column(page, "Channel")[0]) == ("7", HOSTILE)
    for expected in range(n), reversed(range(n)):
        page.get_by_role("button", name="Trial").click()
        assert column(page, "Trial") == [str(trial) for trial in expected]


def test_rank_and_compare_reports_on_a_phone(browser, tmp_path):
    simulated = sd.simulate.eeg_study(12, n_outliers=0, effect=2, seconds=8, rng=0)
    names, rows = [HOSTILE.replace("/", ""), *list(simulated.recordings)[1:]], ["file,group"]
    for name, group, x in zip(names, simulated.groups, simulated.recordings.values(), strict=True):
        np.savez(tmp_path / name, data=x * (9 if name == names[0] else 1), sfreq=128)
        rows.append(f"{name}.npz,{group.replace('patient', HOSTILE)}")
    (tmp_path / "study.csv").write_text("\n".join(rows))
    shared = [str(tmp_path / "study.csv"), "--out", str(tmp_path), "--quiet"]
    assert main(["rank", *shared]) == 0
    page = open_report(browser, tmp_path, 380, n_figures=5)
    assert f"{names[0]} the least" in page.locator("h1").inner_text()
    assert column(page, "Name")[-1] == names[0]
    assert main(["compare", *shared, "--by", "group"]) == 0
    page = open_report(browser, tmp_path, 380)
    assert f"is higher in control than in {HOSTILE}, by" in page.locator("h1").inner_text()
    with page.expect_download() as saved:
        page.get_by_role("link", name="Save as SVG").first.click()
    assert saved.value.suggested_filename.endswith(".svg")
    assert "<svg" in saved.value.path().read_text("utf-8")
