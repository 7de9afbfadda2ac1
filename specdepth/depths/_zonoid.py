"""The zonoid depth: the largest share of the sample whose weighted mean is the given matrix."""

import numpy as np

from specdepth._kernels import load_kernel
from specdepth._support import Array, blocks, run_in_order, warn
from specdepth.geometry import Space, squared_lengths, tangent_pairs_at_once, tile_points

_HIGHS_SECONDS_PER_ENTRY = 2e-6
_NOTABLE_SHORTFALL = 0.05
_WORST_SHORTFALL = 0.15


def check_enough_observations(space: Space, n: int) -> None:
    if n <= space.dimension:
        kind = "complex" if space.is_complex else "real"
        or_pairs = ", or average over pairs of channels with pairs=True or --pairs" if space.d > 2 else ""
        raise ValueError(
            f"the zonoid depth of {kind} {space.d} × {space.d} matrices needs more than {space.dimension} "
            f'observations, and there are {n}. Use method="geodesic" or fewer channels{or_pairs}.'
        )


def check_coverage(depths: Array, level: float, n: int, dimension: int, n_frequencies: int) -> None:
    """Object if the region of the deepest bootstrap means of ``n`` observations falls short of its level.

    It reaches no farther than their hull. And it takes its shape from the sample, as an ellipsoid does that is sized by
    χ² where Hotelling's T² is due.
    """
    from scipy.special import chdtri

    reached = min(level, float(np.mean(depths > (1 + 1e-6) / len(depths))))
    coverage = 0.0
    if n > dimension:
        draws = np.random.default_rng(0).f(dimension, n - dimension, (4000, n_frequencies)).sum(1)
        coverage = float(
            np.mean(draws * dimension * n / (n - dimension) <= chdtri(dimension * n_frequencies, 1 - reached))
        )
    resamples = f" and {len(depths):,} resamples" if reached < level else ""
    message = (
        f"zonoid region cannot reach its coverage of {level:.0%}: expect about {coverage:.0%}. In {dimension} "
        f'dimensions it needs more than {n:,} observations{resamples}. Use method="geodesic", or fewer channels.'
    )
    if coverage < level - _WORST_SHORTFALL:
        raise ValueError(f"this {message}")
    if coverage < level - _NOTABLE_SHORTFALL:
        warn(f"This {message}")


def zonoid_depths(space: Space, x: Array, reference: Array | None, workers: int | None) -> Array:
    sample = x if reference is None else reference
    (m, n_frequencies) = x.shape[:2]
    n = len(sample)
    p = space.dimension
    routine = space.tangent_routine(n_frequencies * m * n)
    kernel = load_kernel("zonoid", float, n_frequencies * m * n * p * _HIGHS_SECONDS_PER_ENTRY)
    at_once = tangent_pairs_at_once(space) / n
    tasks = [(part, rows) for part in blocks(n_frequencies, at_once / m) for rows in blocks(m, at_once)]
    out = np.empty((n_frequencies, m))

    def solve(task: tuple[slice, slice]) -> Array:
        frequencies, rows = task
        frames = space.frame(tile_points(space, x, frequencies, rows))
        logs = routine(frames, tile_points(space, sample, frequencies, slice(None)))
        problems = _scaled(logs, space.resolution(frames)).reshape(-1, p, n)
        totals = np.full(len(problems), -1.0) if kernel is None else kernel(problems)
        for unsure in np.flatnonzero(totals < 0):
            totals[unsure] = _solve_with_highs(problems[unsure])
        return totals.reshape(logs.shape[:2])

    for task, totals in zip(tasks, run_in_order(solve, tasks, workers, "zonoid depth"), strict=True):
        out[task] = totals.round(9) / n  # Ties are common, and the solver's last digits must not part them.
    return out.T.clip(0, 1)


def _scaled(logs: Array, resolution: Array) -> Array:
    """Bring each constraint to a size of one, which the solvers' tolerances assume. This overwrites ``logs``."""
    lengths = np.sqrt(squared_lengths(logs))
    is_itself = lengths <= resolution[..., None]
    lengths[is_itself] = np.inf
    # Directions and a geometric mean of lengths, because one outlier would rule a plain mean.
    shape = np.einsum("fmpn,fmn->fmp", np.abs(logs), 1 / lengths) / logs.shape[-1]
    length = np.exp(np.log(lengths, np.zeros_like(lengths), where=~is_itself).sum(-1) / (~is_itself).sum(-1).clip(1))
    # A row of rounding noise must stay small, or it would become a constraint.
    logs *= (1 / (shape.clip(1e-5) * length[..., None]))[..., None]
    logs.swapaxes(2, 3)[is_itself] = 0
    return logs


def _solve_with_highs(a: Array) -> float:
    from scipy.optimize import linprog

    for algorithm in ("highs-ds", "highs-ipm"):
        result = linprog(-np.ones(a.shape[1]), A_eq=a, b_eq=np.zeros(len(a)), bounds=(0, 1), method=algorithm)
        if result.success:
            return max(0.0, -result.fun)
    raise ValueError(f'the zonoid depth could not be computed ({result.message}). Use method="geodesic".')
