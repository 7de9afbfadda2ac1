"""z scores, covariates, components, pairs, subgroups and the coverage of confidence regions."""

import contextlib
import functools
import sys
import warnings

import numpy as np
from harness import SHARED, header, row
from planted import mixed, pools
from scipy import linalg, stats

import specdepth as sd
from specdepth.measures import MEASURES

BANDS = {str(low): (low, low + 4) for low in range(1, 40, 5)}


@functools.cache
def people():
    """Return one curve for each person of three studies."""
    arithmetic = sd.clean_spectra(sd.read_study(SHARED / "data/eegmat/study.csv"), exclude=["A2-A1"])
    return {
        "children": sd.clean_spectra(sd.read_study(SHARED / "data/children")),
        "eegmat, rest": arithmetic[::2],
        "eegmat, task": arithmetic[1::2],
        "eyes": sd.clean_spectra(sd.read_study(SHARED / "data/eyes"), events=["closed"]),
    }


def aged(x, rng):
    """Lower power by 20 dB over the range of ages, unevenly over channels and frequencies."""
    age = rng.uniform(20, 80, len(x))
    slopes = -np.linspace(1.5, 0.5, x.shape[1])[:, None] + 0.3 * rng.normal(size=x.shape[-1])
    gain = 10 ** (np.multiply.outer((age - 50) / 60, slopes))
    return sd.rereference(x * gain[..., :, None] * gain[..., None, :]).assign_coords(age=(x.dims[0], age))


def z_scores(n_runs=100):
    header(
        "20 controls; beyond 1.96",
        *(each.name for each in MEASURES if each.is_normed),
        "corrected p ≤ 0.05",
        "slowing placed",
    )
    for title, x in people().items():
        names = [name.removeprefix("EEG ").replace("T3", "T7").replace("T5", "P7") for name in x["channel_i"].values]
        focus, found = [names.index(name) for name in ("F7", "T7", "P7")], []
        for run in range(n_runs):
            order = np.random.default_rng(run).permutation(len(x))
            controls, others = x[order[:20]], x[order[20:]]
            healthy = sd.deviations(others, controls)
            slow = others.copy(data=mixed(others.values, (1, 8), lambda m, f=focus: m.__setitem__((f, f), 10**0.4)))
            theta = sd.deviations(slow, controls, bands={"theta": (4, 8)})["z"].values[:, 0, 0]
            beyond = np.mean(np.abs(healthy["z"].values) > 1.96, (0, 2, 3))
            found.append([*beyond, np.mean(healthy["pvalue"].values <= 0.05), np.isin(theta.argmax(1), focus).mean()])
        row(title, *np.mean(found, axis=0).tolist())


def covariates(n_runs=20):
    header("age planted", "depths agree, unadjusted", "adjusted", "at worst", "r of z and age, unadjusted", "adjusted")
    for title, x in people().items():
        found, depths = [], sd.rank(x)["depth"]
        for run in range(n_runs):
            rng = np.random.default_rng(run)
            y = aged(x, rng)[order := rng.permutation(len(x))]
            agree = [stats.spearmanr(depths[order], sd.rank(y, covariates=c)["depth"])[0] for c in (None, "age")]
            z = [np.nanmean(sd.deviations(y[20:], y[:20], covariates=c)["z"][:, 0], (1, 2)) for c in (None, "age")]
            found.append([*agree, *(np.corrcoef(each, y["age"][20:])[0, 1] for each in z)])
        means = np.mean(found, axis=0).tolist()
        row(title, *means[:2], min(each[1] for each in found), *means[2:])


def repeats():
    header("ranks agree", "Spearman")
    arithmetic = sd.clean_spectra(sd.read_study(SHARED / "data/eegmat/study.csv"), exclude=["A2-A1"])
    for count in None, 8:
        depths = sd.rank(arithmetic, components=count)["depth"].values
        row(f"eegmat at rest and at the task, components={count}", stats.spearmanr(depths[::2], depths[1::2])[0])
    children = sd.read_study(SHARED / "data/children").items()
    halves = [{name: x[:, k * (x.shape[1] // 2) :][:, : x.shape[1] // 2] for name, x in children} for k in (0, 1)]
    depths = [sd.rank(half, method="zonoid", pairs=True)["depth"] for half in halves]
    row("halves of the children's recordings, zonoid depth by pairs", stats.spearmanr(*depths)[0])


def with_batch(x, is_batch, rng, share=0.1):
    """Mix the batch's channels until it explains ``share`` of the variation."""
    direction, size = 0.03 * rng.normal(size=x.shape[2:]), 1.0
    for _ in range(5):
        mixing, y = linalg.expm(size * direction), x.copy()
        y[is_batch] = mixing @ x[is_batch] @ mixing.T
        squares = sd.pairwise_distances(y) ** 2
        within = sum(squares[some][:, some].sum() / some.sum() for some in (is_batch, ~is_batch)) / (len(x) - 2)
        size *= np.sqrt(np.clip(share / max(1 - within / (squares.sum() / len(x) / (len(x) - 1)), 0.01), 0.3, 4))
    return y


def batches(n_runs=50):
    header("28 curves", "20 of them are one subgroup", "a batch of 7 is found", "the comparison says so")
    for title, x in {**people(), "children, both halves": pools()["children"]}.items():
        values, found, is_batch = sd.band_average(sd.regularize(x), BANDS).values, [], np.arange(28) < 7
        for run in range(n_runs):
            rng = np.random.default_rng(run)
            some = rng.permutation(values)[:28]
            y = with_batch(some, is_batch, rng)
            labels = sd.subgroups(y, rng=rng)["subgroup"].values
            notes = sd.compare_groups(y, np.arange(28) < 16, n_permutations=9, rng=rng).attrs["notes"]
            is_one = sd.subgroups(some[:20], rng=rng)["subgroup"].max() == 1
            found.append([is_one, np.mean((labels > 1) == is_batch) > 0.9, "subgroups" in notes])
        row(title, *np.mean(found, axis=0).tolist())


def batch_with_outliers(n_runs=50):
    header(
        "a third is a batch, and three are gross outliers", "two subgroups agree with the batch", "without a batch, one"
    )
    for title, x in people().items():
        values = sd.band_average(sd.regularize(x), BANDS).values
        agreements = []
        for run in range(n_runs):
            rng = np.random.default_rng(run)
            some = rng.permutation(values)
            is_batch = np.arange(len(some)) % 3 == 0
            gains = np.ones((len(some), 1, some.shape[-1]))
            gains[-3:] = np.exp(rng.normal(rng.uniform(0, 2, (3, 1, 1)), 1.2, gains[-3:].shape))
            spoil = gains[..., None] * gains[..., None, :]
            labels = sd.subgroups(with_batch(some, is_batch, rng) * spoil, 2, rng=rng)["subgroup"].values[:-3]
            agreement = np.mean((labels > 1) == is_batch[:-3])
            agreements.append(
                [max(agreement, 1 - agreement), sd.subgroups(some * spoil, rng=rng)["subgroup"].max() == 1]
            )
        row(title, *np.mean(agreements, axis=0).tolist())


def coverage(n_runs=200):
    header("95% region", "covers", "is refused")
    for n, d in (100, 2), (40, 2), (20, 2), (30, 3):
        for method in "geodesic", "zonoid":
            covers = []
            for run in range(n_runs):
                x = sd.simulate.lognormal(n, d, 0.3, rng=run)
                with contextlib.suppress(ValueError):
                    covers.append(sd.confidence_region(x, method=method, n_resamples=1000, rng=run).contains(np.eye(d)))
            row(f"{method}, n = {n}, d = {d}", float(np.mean(covers or [np.nan])), 1 - len(covers) / n_runs)


def central(n_runs=200):
    header("95% region of 20 curves", "newcomers left out")
    for title, pool in pools().items():
        x = sd.band_average(pool, {"theta": (4, 8), "alpha": (8, 13), "beta": (13, 25)})[:, :, ::3, ::3]
        orders = (np.random.default_rng(run).permutation(len(x)) for run in range(n_runs))
        row(title, float(np.mean([~sd.central_region(x[o[:20]], 0.95).contains(x[o[20:]]) for o in orders])))


if __name__ == "__main__":
    warnings.simplefilter("ignore", sd.SpecdepthWarning)
    parts = {
        part.__name__: part for part in (z_scores, covariates, repeats, batches, batch_with_outliers, coverage, central)
    }
    for part in sys.argv[1:2] or parts:
        parts[part](*map(int, sys.argv[2:]))
