"""The classical rank tests, with depth in the place of a number's size."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Self

import numpy as np
import xarray as xr

from specdepth._support import Array, Summarized, as_double, documented, warn
from specdepth.curves import Curves, Sample, align, as_sample, frequency_weights
from specdepth.depths._methods import method_named
from specdepth.depths._ranks import mid_ranks
from specdepth.geometry import log_determinant, space_for
from specdepth.spectra import Definite


@dataclass(frozen=True, repr=False)
class RankTestResult(Summarized):
    """A test's outcome. It unpacks as ``statistic, pvalue``."""

    statistic: float
    pvalue: float
    test: str

    def __iter__(self) -> Iterator[float]:
        return iter((self.statistic, self.pvalue))

    def __getitem__(self, index: int) -> float:
        return (self.statistic, self.pvalue)[index]

    def _summary(self) -> tuple[str, dict[str, str]]:
        return self.test, {"statistic": f"{self.statistic:.4g}", "pvalue": f"{self.pvalue:.3g}"}

    def _to_dataset(self) -> xr.Dataset:
        return xr.Dataset(attrs=asdict(self))

    @classmethod
    def _from_dataset(cls, dataset: xr.Dataset) -> Self:
        return cls(**dataset.attrs)


@documented(y="x")
def rank_sum_test(x: Curves, y: Curves, *, method: str = "geodesic", metric: str = "riemann") -> RankTestResult:
    """Wilcoxon's rank-sum test on depths in the pooled sample: z is positive if ``x`` is the more central.

    It sees a difference in spread and is blind to a shift; `compare_groups` sees both. The p-value is
    two-sided and normal, with a correction for ties and none for continuity.

    Returns
    -------
    A `RankTestResult`, with the ``statistic`` z and its ``pvalue``.

    References
    ----------
    Liu and Singh (1993), Journal of the American Statistical Association 88, 252–260; Chau, the R package
    pdSpecEst 1.2.6, function pdRankTests.

    Examples
    --------
    >>> from specdepth.simulate import lognormal
    >>> rank_sum_test(lognormal(20, 2, 0.2, rng=0), lognormal(20, 2, 1.0, rng=1)).statistic > 3
    True
    """
    first, second = _depth_ranks({"x": x, "y": y}, method, metric)
    variance = np.concatenate([first, second]).var(ddof=1) * len(first) * len(second) / (len(first) + len(second))
    return _normal_result("Depth rank-sum test", first.sum() / math.sqrt(variance) if variance else 0.0)


@documented()
def kruskal_test(*groups: Curves, method: str = "geodesic", metric: str = "riemann") -> RankTestResult:
    """The Kruskal–Wallis test on depths in the pooled sample, against χ² with k − 1 degrees of freedom.

    Like `rank_sum_test`, it sees differences in spread.

    Parameters
    ----------
    *groups
        Two or more samples of positive definite matrices or curves.

    Returns
    -------
    A `RankTestResult`, with the ``statistic`` H and its ``pvalue``.

    References
    ----------
    Chenouri and Small (2012), Electronic Journal of Statistics 6, 760–782; Chau, the R package pdSpecEst
    1.2.6, function pdRankTests.

    Examples
    --------
    >>> from specdepth.simulate import lognormal
    >>> kruskal_test(*(lognormal(20, 2, sigma, rng=0) for sigma in (0.2, 0.5, 1.0))).pvalue < 0.01
    True
    """
    from scipy.stats import chi2

    if len(groups) < 2:
        raise ValueError("the test needs at least two groups. Pass each as its own argument.")
    ranks = _depth_ranks({f"group {g}": group for g, group in enumerate(groups)}, method, metric)
    variance = np.concatenate(ranks).var(ddof=1)
    statistic = float(sum(some.sum() ** 2 / len(some) for some in ranks) / variance) if variance else 0.0
    return RankTestResult(statistic, float(chi2.sf(statistic, len(groups) - 1)), "Depth Kruskal–Wallis test")


@documented()
def bartels_test(x: Curves, *, method: str = "geodesic", metric: str = "riemann") -> RankTestResult:
    """Bartels' test that depths come in random order. A negative z means a trend in spread, or slow swings.

    Parameters
    ----------
    x
        Positive definite matrices or curves, in the order to test.

    Returns
    -------
    A `RankTestResult`, with the ``statistic`` z and its ``pvalue``.

    References
    ----------
    Bartels (1982), Journal of the American Statistical Association 77, 40–46; Chau, the R package
    pdSpecEst 1.2.6, function pdRankTests.

    Examples
    --------
    >>> from specdepth.simulate import lognormal
    >>> bartels_test(np.concatenate([lognormal(20, 2, 0.2, rng=0), lognormal(20, 2, 1.0, rng=1)])).statistic < -3
    True
    """
    (ranks,) = _depth_ranks({"x": x}, method, metric)
    n = len(ranks)
    if n < 3:
        raise ValueError(f"x has {n} observations, and the test needs at least 3. Add more.")
    ratio = np.sum(np.diff(ranks) ** 2) / np.sum(ranks**2) if ranks.any() else 2.0
    variance = 4 * (n - 2) * (5 * n**2 - 2 * n - 9) / (5 * n * (n + 1) * (n - 1) ** 2)
    return _normal_result("Depth Bartels–von Neumann test", (ratio - 2) / math.sqrt(variance))


def signed_rank_test(x: Curves, y: Curves) -> RankTestResult:
    """Wilcoxon's signed-rank test on paired differences of log determinants, integrated over frequency.

    It sees a change in overall power only; `compare_groups` with ``subjects`` sees any change. The statistic
    is the sum of the ranks at which ``x`` is the larger. Pairs go by position, or by label where both samples
    have the same labels.

    Parameters
    ----------
    x, y
        Samples of positive definite matrices or curves, with one of each for every subject.

    Returns
    -------
    A `RankTestResult`, with the ``statistic`` (the sum of the ranks where ``x`` is larger) and its ``pvalue``.

    References
    ----------
    Chau, the R package pdSpecEst 1.2.6, function pdRankTests.

    Examples
    --------
    >>> from specdepth.simulate import lognormal
    >>> x = lognormal(10, 2, rng=0)
    >>> signed_rank_test(2 * x, x).statistic
    55.0
    """
    from scipy.stats import wilcoxon

    first, second = _checked({"x": x, "y": y})
    if len(first) != len(second):
        raise ValueError(f"x has {len(first)} observations and y {len(second)}. Pass one pair for each subject.")
    if sorted(first.names) == sorted(set(second.names)) and first.labels is not None and second.labels is not None:
        second = second.at_observations(np.argsort(second.names)[np.argsort(np.argsort(first.names))])
    sizes = [log_determinant(as_double(sample.values)) @ frequency_weights(first) for sample in (first, second)]
    differences = sizes[0] - sizes[1]
    differences = differences[np.abs(differences) > 1e-11]
    signed = np.sign(differences) * mid_ranks(np.abs(differences)) if len(differences) else differences
    pvalue = float(wilcoxon(signed).pvalue) if len(signed) else 1.0
    return RankTestResult(float(signed.clip(0).sum()), pvalue, "Signed-rank test of log determinants")


def _checked(given: dict[str, Curves]) -> Sequence[Sample]:
    samples = [as_sample(x, name).loaded() for name, x in given.items()]
    samples[1:] = [align(sample, samples[0]) for sample in samples[1:]]
    return list(map(Definite.of(*samples), samples, given))


def _depth_ranks(given: dict[str, Curves], method: str, metric: str) -> list[Array]:
    """Return each sample's ranks in the pooled one, less the mean rank."""
    samples = _checked(given)
    chosen = method_named(method)
    pooled = np.concatenate([sample.values for sample in samples])
    space = space_for(metric, pooled)
    chosen.check_size(space, len(pooled))
    ranks = mid_ranks(chosen.centrality(space, pooled, None, None) @ frequency_weights(samples[0]))
    if np.ptp(ranks) == 0:
        warn('All the depths are tied, so the test can find nothing. Use more observations, or method="geodesic".')
    return np.split(ranks - (len(ranks) + 1) / 2, np.cumsum([len(sample) for sample in samples[:-1]], dtype=int))


def _normal_result(test: str, z: float) -> RankTestResult:
    return RankTestResult(float(z), math.erfc(abs(z) / math.sqrt(2)), test)
