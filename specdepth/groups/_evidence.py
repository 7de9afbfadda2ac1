"""What the figures of a comparison show, so that they need no curves."""

import numpy as np
import xarray as xr

from specdepth._support import Array
from specdepth.groups._contrasts import Contrast
from specdepth.groups._findings import FINDING, Finder, Finding
from specdepth.groups._hypothesis import POWER
from specdepth.groups._windows import Windows

_MOST_FINDINGS, _MOST_LINKS = 16, 40


def evidence(finder: Finder, findings: list[Finding], bands: Windows, contrasts: list[Contrast]) -> xr.Dataset:
    """Return the change in each channel's power by band, and what lies behind the first findings."""
    measures, contraster, design = finder.measures, finder.contraster, finder.contraster.model.design

    def power_map(weights: Array, contrast: Contrast) -> Array:
        return contraster.estimates(measures.of_channels(weights), contrast).effect

    def behind(finding: Finding) -> dict[str, tuple[tuple[str, ...], Array]]:
        within, each = finder.windows.weights(finding.stretch), np.eye(len(finder.windows.grid))
        spectra, sites = finder.values(finding.measure, finding.ends, each), list(measures.sites.values())
        cells = contraster.cells(spectra)
        means = [_mean_and_reach(cells[design.group == g]) for g in range(len(design.names))]
        links = [(a, b) for i, j in finding.ends[:_MOST_LINKS] for a in sites[i] for b in sites[j] if a != b]
        links = links[: _MOST_LINKS * (finding.measure != POWER)]
        members = np.concatenate([sites[site] for site in np.unique(finding.ends)])
        return {
            "value": (("point",), finder.values(finding.measure, finding.ends, within)[:, 0]),
            "mean": (("group", "session", "frequency"), np.array(means)[:, 0]),
            "reach": (("group", "session", "frequency"), np.array(means)[:, 1]),
            "map": (("channel",), power_map(within, finding.contrast)[0]),
            "is_member": (("channel",), np.isin(np.arange(len(measures.channels)), members)),
            "links": (("link", "end"), np.array(links + [(-1, -1)] * (_MOST_LINKS - len(links)))),
        }

    shown = [behind(finding) for finding in findings[:_MOST_FINDINGS]]
    variables = {
        name: ((FINDING, *dims), np.array([each[name][1] for each in shown]))
        for name, (dims, _) in (shown[0] if shown else {}).items()
    }
    by_band = np.array([power_map(bands.weights(), contrast) for contrast in contrasts])
    return xr.Dataset(
        {
            **variables,
            "band_map": (("contrast", "band", "channel"), by_band),
            "contrasts": ("contrast", [contrast.name(design) for contrast in contrasts]),
            "frequencies": ("frequency", finder.windows.grid),
        }
    )


def _mean_and_reach(values: Array) -> Array:
    """Return the mean over the first axis, and how far its 95% interval reaches."""
    from scipy.special import stdtrit

    known = np.ma.masked_invalid(values)
    n = known.count(0).clip(2)
    return np.array(
        [known.mean(0).filled(np.nan), (stdtrit(n - 1, 0.975) * known.std(0) / np.sqrt(n - 1)).filled(np.nan)]
    )
