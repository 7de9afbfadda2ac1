"""The level and power of the overall and the local tests, with changes planted in real curves."""

import sys
import warnings

import mne
import numpy as np
import xarray as xr
from detectors import MONTAGE
from harness import SHARED, header, row
from scipy import stats

import specdepth as sd

N_PERMUTATIONS = 399
GROUPS = np.repeat([0, 1], 20)


def pools():
    """Return 60 curves from the halves of the children's recordings, and the 72 of the arithmetic study."""
    children = sd.read_study(SHARED / "data/children").items()
    halves = {(name, k): x[:, k * (x.shape[1] // 2) :][:, : x.shape[1] // 2] for name, x in children for k in (0, 1)}
    arithmetic = sd.clean_spectra(sd.read_study(SHARED / "data/eegmat"), exclude=["A2-A1"])
    return {"children": sd.clean_spectra(halves), "eegmat": sd.regularize(arithmetic)}


def mixed(x, band, change):
    """Mix the channels within a band. ``change`` edits the identity matrix."""
    mixing = np.tile(np.eye(x.shape[-1], dtype=complex), (x.shape[1], 1, 1))
    inside = mixing[0].copy()
    change(inside)
    mixing[band[0] - 1 : band[1]] = inside  # The grid is 1, 2, ... Hz.
    return mixing @ x @ mixing.conj().swapaxes(1, 2)


def doubled(x, band, a, b):
    return mixed(x, band, lambda m: m.__setitem__((a, a), np.sqrt(2)))


def turned(x, band, a, b):
    return mixed(x, band, lambda m: m.__setitem__((a, a), np.exp(0.35j)))


def coupled(x, band, a, b):
    leaking = mixed(x, band, lambda m: m.__setitem__((a, b), 0.5))
    gain = np.sqrt((x.diagonal(axis1=2, axis2=3) / leaking.diagonal(axis1=2, axis2=3)).real)
    return leaking * gain[..., :, None] * gain[..., None, :]


def diffuse(x, band, a, b):
    """Mix every channel a little with every other, at all frequencies."""
    noise = np.random.default_rng([a, b]).normal(size=x.shape[2:])
    size = 0.028 if x.real.max() > 1 else 0.013  # Either pool then has a middling power.
    return mixed(x, (1, 40), lambda m: m.__iadd__(size * noise))


def louder(x, band, a, b):
    return 1.35 * x


def as_curves(values, pool):
    return xr.DataArray(values, {name: pool[name] for name in pool.dims[1:]}, ("observation", *pool.dims[1:]))


def cluster_pvalue(x, rng):
    """MNE's test on log power, with clusters over neighbouring frequencies and neighbouring electrodes."""
    if (names := tuple(name.removeprefix("EEG ") for name in x["channel_i"].values)) not in NEIGHBOURS:
        NEIGHBOURS[names] = mne.channels.find_ch_adjacency(
            mne.create_info(names, 1, "eeg").set_montage(MONTAGE), "eeg"
        )[0]
    power = np.split(np.log(x.values.diagonal(axis1=2, axis2=3).real), 2)
    options = {"adjacency": NEIGHBOURS[names], "rng": rng, "out_type": "indices"}
    return min(mne.stats.permutation_cluster_test(power, stats.f.ppf(0.95, 1, 38), 200, **options)[2], default=1)


NEIGHBOURS = {}


def power(n_runs=100):
    header("curves", "change", "Hz", "overall", "local", "pvalue", "MNE clusters", "right channel")
    changes = [(c, band) for band in ((8, 13), (10, 16)) for c in (doubled, coupled, turned)]
    for title, pool in pools().items():
        for seed, (change, band) in enumerate([*changes, (diffuse, (1, 40)), (louder, (1, 40))]):
            found, named = [], []
            for run in range(n_runs):
                rng = np.random.default_rng([seed, run])
                values, (a, b) = rng.permutation(pool.values)[:40], rng.choice(19, 2, replace=False)
                values[20:] = change(values[20:], band, a, b)
                x = as_curves(values, pool)
                result = sd.compare_groups(x, GROUPS, n_permutations=N_PERMUTATIONS, rng=rng, workers=1)
                found.append([result.overall_pvalue, result.local_pvalue, result.pvalue, cluster_pvalue(x, rng)])
                if result.overall_pvalue <= 0.05:
                    named.append(x["channel_i"].values[a] in [result.local[k].values[0] for k in ("channel", "other")])
            rates = (f"{rate:.2f}" for rate in np.mean(np.array(found) <= 0.05, axis=0))
            row(title, change.__name__, "{}–{}".format(*band), *rates, f"{np.mean(named):.2f}" if band[0] > 1 else "")


def scaled(x, amounts, rng):
    """Give each channel and frequency a gain that follows ``amounts``, so that power changes unevenly."""
    gain = np.exp(
        np.multiply.outer(
            amounts, 0.1 + 0.1 * rng.normal(size=x.shape[-1]) + 0.1 * np.cos(np.arange(x.shape[1]) / 5)[:, None]
        )
    )
    return x * gain[..., :, None] * gain[..., None, :]


def null_designs(pool, rng):
    """Yield each design's name, task, curves and arguments. Neighbours in a pool are two recordings of one person."""
    people = rng.permutation(pool.reshape(-1, 2, *pool.shape[1:]))
    pairs = np.concatenate([rng.permutation(pair) for pair in people[:20]])
    x, person, session = rng.permutation(pool)[:40], np.arange(40) // 2, np.arange(40) % 2
    age, site = rng.normal(size=40) + 1.5 * GROUPS, rng.random(40) < 0.25 + 0.5 * GROUPS
    compare, trend = sd.compare_groups, sd.trend_test
    yield "20 against 20", compare, x, {"groups": GROUPS}
    yield "groups of 8, 12 and 20", compare, x, {"groups": np.repeat([0, 1, 2], [8, 12, 20])}
    yield "20 pairs, two incomplete", compare, pairs[1:-1], {"groups": session[1:-1], "subjects": person[1:-1]}
    yield "two recordings a subject", compare, pairs, {"groups": GROUPS, "subjects": person}
    driven = scaled(x, 2 * age, rng)
    yield "age drives the spectra and differs", compare, driven, {"groups": GROUPS, "covariates": {"age": age}}
    both = {"age": age, "site": np.where(site, "north", "south")}
    yield "age and site do", compare, scaled(driven, 3.0 * site, rng), {"groups": GROUPS, "covariates": both}
    dose = rng.normal(size=40) + session
    yield (
        "pairs with a covariate",
        compare,
        scaled(pairs, dose, rng),
        {"groups": session, "subjects": person, "covariates": {"dose": dose}},
    )
    yield "a trend", trend, x, {"values": rng.exponential(size=40)}
    yield "a trend, with age", trend, driven, {"values": age + rng.normal(size=40), "covariates": {"age": age}}
    main = scaled(scaled(pairs, 2.0 * GROUPS, rng), 2.0 * session, rng)
    yield "both main effects, no interaction", compare, main, {"groups": GROUPS, "subjects": person, "within": session}


def level(n_runs=1000, first_seed=0, only=""):
    pool = pools()["children"][:, ::3]
    found = {}
    for run in range(first_seed, first_seed + n_runs):
        rng = np.random.default_rng(run)
        for name, task, x, options in null_designs(pool.values, rng):
            if only not in name:
                continue
            result = task(as_curves(x, pool), **options, n_permutations=199, rng=rng, workers=1)
            found.setdefault(name, []).append(
                [result.overall_pvalue, result.local_pvalue, result.shift_pvalue, result.spread_pvalue]
            )
    header("no effect", "overall", "local", "shift", "spread")
    for name, pvalues in found.items():
        row(name, *np.mean(np.array(pvalues) <= 0.05, axis=0).tolist())


def further(n_runs=1000):
    """Repeat the design whose level was highest, on fresh seeds."""
    for k in range(1, 5):
        level(n_runs, k * n_runs, "age drives")


if __name__ == "__main__":
    warnings.simplefilter("ignore", sd.SpecdepthWarning)
    mne.set_log_level("error")
    for part in sys.argv[1:2] or ("power", "level", "further"):
        {"power": power, "level": level, "further": further}[part](*map(int, sys.argv[2:]))
