"""A comparison or a trend in words."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from specdepth._support import listing
from specdepth.curves import FREQUENCY
from specdepth.groups import GroupComparison
from specdepth.report._counts import census
from specdepth.report._page import Findings

LEVEL = 0.05
_RHYTHMS = {"1-4 Hz": "delta", "4-8 Hz": "theta", "8-13 Hz": "alpha", "13-25 Hz": "beta"}
_MOST_SENTENCES, _MOST_CHANNELS, _MOST_PAIRS = 3, 24, 5
_UNEQUAL_SIZES = 1.5


def comparison_findings(result: GroupComparison) -> Findings:
    attrs, is_found, p = result.attrs, result.overall_pvalue <= LEVEL, f"(p = {result.overall_pvalue:.2g})"
    groups = joined(group_sizes(result))
    if result.is_trend:
        headline = (
            f"The spectra change with {attrs['tested']} {p}."
            if is_found
            else f"No clear trend with {attrs['tested']} {p}."
        )
    elif sessions := attrs.get("sessions"):
        verb = "differs" if is_found else "does not clearly differ"
        headline = f"The change between {joined(sessions)} {verb} between {groups} {p}."
    else:
        headline = f"The spectra of {groups} differ {p}." if is_found else f"No clear difference between {groups} {p}."
    return Findings(
        headline, [*_local_findings(result), _whole_curves(result), *_frequencies(result), *_design(result)]
    )


def joined(names: Any, most: int = 8) -> str:
    *first, last = names
    return listing([*first, last], most) if not first or len(first) >= most else f"{listing(first, most)} and {last}"


def group_sizes(result: GroupComparison) -> dict[str, int]:
    """Count the recordings of each group, in the groups' order."""
    counts = Counter(result.by_observation["group"].to_numpy().tolist())
    return {name: counts[name] for name in result.by_observation["in_group"].to_numpy().tolist()}


def significant_rows(result: GroupComparison) -> pd.DataFrame:
    if not result.local:
        return pd.DataFrame(columns=["measure"])
    return result.local.isel(test=result.local["pvalue"].to_numpy() <= LEVEL).to_pandas()


def _local_findings(result: GroupComparison) -> list[str]:
    rows = significant_rows(result)
    if rows.empty:
        return (
            [f"No channel or pair stands out after correction (p = {result.local_pvalue:.2g})."] if result.local else []
        )
    sentences, untold = [], 0
    for is_power in True, False:
        some = rows[(rows["other"] == "") == is_power]
        kinds = [each for _, each in some.groupby(["measure", "band", "contrast", some["effect"] > 0], sort=False)]
        # A relative measure only echoes a change that its own band shows plainly.
        plain = [each for each in kinds if not each["measure"].iloc[0].startswith("relative")]
        relative = [each for each in kinds if not any(_echoes(each, other) for other in plain)]
        told = [*plain[:_MOST_SENTENCES], *relative[: max(_MOST_SENTENCES - len(plain), 1)]]
        sentences += [_sentence(result, each) for each in sorted(told, key=lambda each: each.index[0])]
        untold += len(some) - sum(map(len, told))
    return sentences + (
        [f"The table of local tests has {untold:,} more with a corrected p ≤ {LEVEL}."] if untold else []
    )


def _echoes(rows: pd.DataFrame, plain: pd.DataFrame) -> bool:
    own, other = rows.iloc[0], plain.iloc[0]
    is_alike = own["measure"].removeprefix("relative ") == other["measure"] and own["band"] == other["band"]
    return is_alike and own["contrast"] == other["contrast"] and (own["effect"] > 0) == (other["effect"] > 0)


def _sentence(result: GroupComparison, rows: pd.DataFrame) -> str:
    first, order = rows.iloc[0], result.attrs["local_channels"]
    band, measure, is_up = first["band"], first["measure"], first["effect"] > 0
    relative = "relative " if measure.startswith("relative") else ""
    what = f"{relative}{_RHYTHMS.get(band, band)} {measure.removeprefix(relative)}".replace("  ", " ").strip()
    what += f" ({band})" if band in _RHYTHMS else ""
    if first["other"]:
        where = "for " + joined([f"{a}–{b}" for a, b in zip(rows["channel"], rows["other"], strict=True)], _MOST_PAIRS)
    else:
        where = "at " + joined(sorted(rows["channel"], key=order.index), _MOST_CHANNELS)
        where = f"at all {len(order)} channels" if len(rows) == len(order) > 3 else where
    where = where.replace("EEG ", "")
    sizes = dict.fromkeys(f"{size:.2g}" for size in np.sort(rows["effect"].abs())[[0, -1]])
    amount = " to ".join(sizes) + (" dB" if "power" in measure else "")
    if result.is_trend:
        claim, amount = f"{what} {'rises' if is_up else 'falls'} with {result.attrs['tested']}", f"{amount} a unit"
    else:
        earlier, later, *sessions = result.attrs["contrasts"][first["contrast"]]
        what = f"the difference {sessions[1]} − {sessions[0]} in {what}" if sessions else what
        claim = f"{what} is {'higher' if is_up else 'lower'} in {later} than in {earlier}"
    p = f"{'p' if len(rows) == 1 else 'smallest p'} = {first['pvalue']:.2g}"
    return f"{claim[0].upper()}{claim[1:]} {where}, by {amount} ({p})."


def _whole_curves(result: GroupComparison) -> str:
    attrs, is_shift, is_spread = result.attrs, result.shift_pvalue <= LEVEL, result.spread_pvalue <= LEVEL
    no, verb = ("do not clearly ", "follow the score" if result.is_trend else "differ")
    shift = f"{'' if is_shift else no}{verb} (p = {result.shift_pvalue:.2g})"
    spread = f"{'' if is_spread else no}{verb} (p = {result.spread_pvalue:.2g})"
    if is_spread and "spreads" in attrs:
        wide, narrow = (int(pick(attrs["spreads"])) for pick in (np.argmax, np.argmin))
        spread += (
            f": {attrs['groups'][wide]} is more spread out than {attrs['groups'][narrow]}, at a distance of "
            f"{attrs['spreads'][wide]:.3g} from its centre against {attrs['spreads'][narrow]:.3g}"
        )
    source = (
        "The score explains"
        if result.is_trend
        else "The conditions explain"
        if attrs["design"] == "paired"
        else "The groups explain"
    )
    variation = "in the subjects' changes" if attrs["design"] == "mixed" else "between subjects"
    if attrs["design"] == "paired":
        variation = "within subjects" if result.is_trend or attrs.get("covariates") else "among the recordings"
    size = f"{source} {result.effect_size:.1%} of the variation {variation}."
    return f"As whole curves, the centres {shift}, and the spreads {spread}. {size}"


def _frequencies(result: GroupComparison) -> list[str]:
    table = result.by_frequency
    if FREQUENCY not in table.dims:
        return []
    unit = " Hz" if FREQUENCY in table.coords else ""
    stretches = [
        f"{low:.4g}" if low == high else f"{low:.4g}–{high:.4g}" for low, high in result.significant_bands(LEVEL)
    ]
    if not stretches:
        return ["No single frequency stands out in the whole matrices, after correction for all frequencies."]
    peak = table.isel({FREQUENCY: int(table["statistic"].to_numpy().argmax())})
    most = peak["band"].item() if "band" in peak.coords else f"{peak[FREQUENCY].item():.4g}{unit}" if unit else ""
    where = f"{listing(stretches, 12)}{unit}" + (f", and most at {most}" if most else "")
    return [f"The whole matrices show it at {where}, after correction for all frequencies."]


def _design(result: GroupComparison) -> list[str]:
    attrs, sizes = result.attrs, group_sizes(result)
    recordings = census(result.by_observation["group"], attrs.get("n_people"))
    if not result.is_trend:
        recordings += f": {listing(f'{size} {name}' for name, size in sizes.items())}"
    adjusted = f" It is adjusted for {covariates_named(result)}." if attrs.get("covariates") else ""
    found, units = (
        [f"The design is {attrs['design']}, with {recordings}.{adjusted}"],
        attrs.get("sizes") or sizes.values(),
    )
    if (
        max(result.shift_pvalue, result.spread_pvalue) <= LEVEL
        and max(units) >= _UNEQUAL_SIZES * min(units)
        and not result.is_trend
    ):
        found.append("With groups of unequal size, a shift alone can make the smaller one look more spread out.")
    return found


def covariates_named(result: GroupComparison) -> str:
    kinds = {"number": "as a number", "categories": "as categories"}
    return joined([f"{name} ({kinds[kind]})" for name, kind in result.attrs["covariates"].items()], 24)
