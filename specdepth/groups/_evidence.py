"""What the figures of a comparison show, so that they need no curves."""

from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import Array
from specdepth.groups._contrasts import Contrast
from specdepth.groups._findings import Finding
from specdepth.groups._model import Model
from specdepth.groups._search import EVERYWHERE
from specdepth.groups._sites import Sites
from specdepth.groups._windows import Windows
from specdepth.measures import MEASURES, POWER, Measure

_MOST_FINDINGS = 16
_MOST_LINKS = 40


def evidence(
    sites: Sites, model: Model, findings: list[Finding], windows: Windows, bands: Windows, contrasts: list[Contrast]
) -> xr.Dataset:
    """Return the effects at each channel by band, and what lies behind the first findings."""
    places = list(sites.members.values())

    def by_channel(measure: Measure, weights: Array, contrast: Contrast) -> Array:
        return model.estimates(sites.by_channel(measure, weights), contrast).effect

    def behind(finding: Finding) -> xr.Dataset:
        measure = finding.measure
        ends = finding.ends
        within = windows.of(measure).only(finding.stretch).weights()
        # A share at single frequencies says less than the spectrum does.
        shown = measure if measure.has_frequencies and not measure.is_share else POWER
        is_everywhere = measure.pooled and not sites.has_regions
        cells = model.cells(
            sites.at(shown, np.full((1, 2), EVERYWHERE) if is_everywhere else ends, np.diag(bands.widths))
        )
        means = np.array([_mean_and_reach(cells[model.units.group == g]) for g in range(len(model.units.names))])
        links = [(a, b) for i, j in ends[:_MOST_LINKS] for a in places[i] for b in places[j] if a != b]
        links = links[:_MOST_LINKS] if measure.on == "pair" else []
        variables: dict[str, Any] = {
            "value": ("point", sites.at(measure, ends, within)[:, 0]),
            "mean": (("group", "session", "frequency"), means[:, 0]),
            "reach": (("group", "session", "frequency"), means[:, 1]),
            "map": ("channel", by_channel(measure if measure.on == "channel" else POWER, within, finding.contrast)[0]),
            "is_member": ("channel", np.isin(np.arange(len(sites.channels)), finding.channels)),
            "links": (("link", "end"), links + [(-1, -1)] * (_MOST_LINKS - len(links))),
        }
        return xr.Dataset(variables)

    table = xr.concat(map(behind, findings[:_MOST_FINDINGS]), "finding") if findings else xr.Dataset()
    for measure in (measure for measure in sites.measures if measure.on == "channel" and measure in MEASURES):
        maps = [by_channel(measure, bands.of(measure).weights(), contrast) for contrast in contrasts]
        table[measure.name] = ("contrast", "band" if measure.has_frequencies else "whole", "channel"), maps
    table["contrasts"] = "contrast", [contrast.name(model.units) for contrast in contrasts]
    return table.assign(frequencies=("frequency", bands.grid))


def _mean_and_reach(values: Array) -> list[Array]:
    """Return the mean over the first axis, and how far its 95% interval reaches."""
    from scipy.special import stdtrit

    known = np.ma.masked_invalid(values)
    n = known.count(0).clip(2)
    return [known.mean(0).filled(np.nan), (stdtrit(n - 1, 0.975) * known.std(0) / np.sqrt(n - 1)).filled(np.nan)]
