"""Whether the plain test counts the right units, holds its level, and gives intervals that cover."""

import functools
import sys
import warnings

import numpy as np
import xarray as xr
from harness import SHARED, header, row
from planted import GROUPS, found_in, null_designs, overlapping, pools, runs, scaled

import specdepth as sd

QUICK = {"n_permutations": 199, "workers": 1}


@functools.cache
def windows_of_closed_eyes():
    windows = sd.trial_spectra(sd.read_study(SHARED / "data/eyes/study.csv"))
    closed = windows[(windows["event"] == "closed") & ~windows["outlier"]][:, ::4]
    return [each for _, each in closed.groupby("recording")]


def outcome(x, groups, rng):
    """Return whether the test is refused, and whether it finds a difference."""
    try:
        return False, sd.compare_groups(x, groups, rng=rng, **QUICK).overall_pvalue <= 0.05
    except ValueError:
        return True, False


def units(n_runs=200):

    people = windows_of_closed_eyes()
    outcomes = {}
    for run in range(n_runs):
        rng = np.random.default_rng(run)
        x = people[run % len(people)][run // len(people) :]
        place = np.arange(len(x))
        orders = {"halves": 2 * place // len(x), "blocks of 20 s": x["onset"].values // 20 % 2}
        orders |= {"blocks of 6 s": place // 3 % 2, "in turn": place % 2, "at random": rng.permutation(place % 2)}
        for name, groups in orders.items():
            outcomes.setdefault(name, []).append(outcome(x, groups, rng))
        for name in "in turn", "at random":
            louder = x.copy(data=x.values * (1 + 0.5 * orders[name])[:, None, None, None])
            alone = louder.drop_vars(["onset", "recording"])
            outcomes.setdefault(f"{name}, 1.8 dB apart", []).append(outcome(louder, orders[name], rng))
            outcomes.setdefault(f"{name}, 1.8 dB apart; single trials", []).append(outcome(alone, orders[name], rng))
        two = xr.concat([people[k] for k in rng.choice(len(people), 2, replace=False)], "trial")
        outcomes.setdefault("one person a group", []).append(outcome(two, "recording", rng))
    header("one person's windows", "refused", "differ")
    for name, each in outcomes.items():
        row(name, *np.mean(each, axis=0).tolist())


def more_null_designs(pool, rng):
    people = rng.permutation(np.arange(len(pool)).reshape(-1, 2))
    person = np.arange(40) // 2
    twice = pool[people[:20].ravel()]
    yield "two runs a person", twice.assign_coords(participant_id=(pool.dims[0], person)), GROUPS, None
    x = pool[rng.permutation(len(pool))[:40]]
    site = np.concatenate([rng.choice(3, 20, p=[0.45, 0.1, 0.45]), rng.choice(3, 20, p=[0.15, 0.7, 0.15])])
    yield "three numbered sites", scaled(x, 3.0 * (site == 1), rng), GROUPS, {"site": site + 1}
    skewed = pool[rng.choice(len(pool), 66)].assign_coords(subject=np.arange(66))
    gain = 10 ** (rng.exponential(6, (66, 1, pool.shape[-1])) / 20)
    skewed = skewed.copy(data=skewed.values * gain[..., :, None] * gain[..., None, :])
    yield "skewed, 6 against 60", skewed, np.arange(66) < 6, None
    single = 10 ** (rng.lognormal(0, 1, 66) / 10)[:, None, None]
    yield "one skewed value, 6 against 60", single, np.arange(66) < 6, None


def level(n_runs=300, *wanted):
    pool = pools()["children"][:, ::10, ::2, ::2]
    pvalues = {}
    for run in range(n_runs):
        rng = np.random.default_rng(run)
        more = more_null_designs(pool, rng)
        designs = [(name, sd.compare_groups, x, {"groups": g, "covariates": c}) for name, x, g, c in more]
        for name, task, x, options in [*designs, *null_designs(pool, rng)]:
            if not wanted or any(word in name for word in wanted):
                result = task(x, **options, rng=rng, **QUICK)
                whole = result.pvalue, result.shift_pvalue, result.spread_pvalue
                pvalues.setdefault(name, []).append([result.overall_pvalue, result.attrs["search_pvalue"], *whole])
    header("no effect", "overall", "any finding", "whole curves", "their shift", "their spread")
    for name, each in pvalues.items():
        row(name, *np.mean(np.array(each) <= 0.05, axis=0).tolist())


def changed(values, frequency, band, places, decibels):
    gain = np.ones(values.shape[1:3])
    gain[np.ix_((band[0] <= frequency) & (frequency <= band[1]), places)] = 10 ** (decibels / 20)
    values *= gain[:, :, None] * gain[:, None, :]


def places_of(pool, *names):
    return [[name.removeprefix("EEG ") for name in pool["channel_i"].values].index(name) for name in names]


def intervals(n_runs=200):
    header("curves", "1 dB more", "findings told", "their intervals cover 1 dB")
    for title, pool in pools().items():
        back = places_of(pool, "O1", "O2", "P3", "P4", "Pz")
        for where, band, places in ("8–13 Hz at the back", (8, 13), back), ("18–24 Hz everywhere", (18, 24), range(19)):
            for is_paired in False, True:
                covers = []
                for rng, x, values in runs(pool, 40, n_runs):
                    design = {}
                    if is_paired:
                        pairs = rng.permuted(rng.permutation(np.arange(len(pool)).reshape(-1, 2))[:20], axis=1)
                        values[:] = pool.values[pairs.T.ravel()]
                        design = {"subjects": np.arange(40) % 20}
                        x["dof"].values[:] = pool["dof"].values[pairs.T.ravel()]
                    changed(values[20:], pool["frequency"].values, band, list(places), 1)
                    rows = overlapping(found_in(x, rng, measures=["power"], **design), band).query("effect > 0")
                    covers += list((rows["low"] <= 1) & (rows["high"] >= 1))
                row(title, where + ", paired" * is_paired, len(covers), float(np.mean(covers or [np.nan])))


def hidden(n_runs=200):
    header("curves", "3.5 dB less at F3 and 25–30 Hz", "told", "any finding of a wrong direction")
    for title, pool in pools().items():
        frequency = pool["frequency"].values
        (f3,) = places_of(pool, "F3")
        for alpha in 0, 3, 6:
            told = []
            for rng, x, values in runs(pool, 50, n_runs):
                changed(values[20:], frequency, (25, 30), [f3], -3.5)
                changed(values[20:], frequency, (8, 13), places_of(pool, "O1", "O2", "P3", "P4", "Pz"), alpha)
                rows = found_in(x, rng, measures=["power"])
                is_told = overlapping(rows, (25, 30)).eval("effect < 0 and channels.str.contains('F3')").any()
                wrong = overlapping(rows, (25, 30)).query("effect > 0 and channels.str.contains('F3')")
                is_wrong = len(wrong) or (alpha and (overlapping(rows, (8, 13))["effect"] < 0).any())
                told.append([is_told, bool(is_wrong)])
            row(title, f"beside {alpha} dB more alpha" if alpha else "alone", *np.mean(told, axis=0).tolist())


if __name__ == "__main__":
    warnings.simplefilter("ignore", sd.SpecdepthWarning)
    parts = {"units": units, "level": level, "intervals": intervals, "hidden": hidden}
    for part in sys.argv[1:2] or parts:
        parts[part](*map(int, sys.argv[2:3]), *sys.argv[3:])
