"""A comparison or a trend in words."""

from collections import Counter
from typing import Any

import numpy as np

from specdepth._support import counted, listing
from specdepth.groups import LEVEL
from specdepth.report._counts import census, noun_for
from specdepth.report._page import Findings
from specdepth.report._sentences import joined, sentence
from specdepth.results import GroupComparison

_MOST_SENTENCES = 5
_UNEQUAL_SIZES = 1.5


def comparison_findings(result: GroupComparison) -> Findings:
    rows, attrs = finding_rows(result), result.attrs
    sentences = [sentence(row, attrs) for row in rows[:_MOST_SENTENCES]]
    told = [" ".join(each) for each in sentences]
    if untold := len(rows) - len(told):
        told.append(f"The table of findings has {untold:,} more.")
    if not told:
        return Findings(_overall(result), [_nothing_local(result), *_whole_curves(result), *_design(result)])
    details = [*told[1:], _overall(result), *_whole_curves(result), *_design(result)]
    return Findings(sentences[0][0], details, " ".join(sentences[0][1:]))


def finding_rows(result: GroupComparison) -> list[dict[str, Any]]:
    """Return the strongest finding, and then those of power, from which changes in connections often follow."""
    rows = result.findings.to_pandas().reset_index().to_dict("records") if result.findings else []
    return rows[:1] + sorted(rows[1:], key=lambda row: row["measure"] != "power")


def group_sizes(result: GroupComparison) -> dict[str, int]:
    """Count the curves of each group, in the groups' order."""
    counts = Counter(result.by_observation["group"].to_numpy().tolist())
    return {name: counts[name] for name in result.by_observation["in_group"].to_numpy().tolist()}


def is_stated(result: GroupComparison) -> bool:
    """The user named bands or regions, and asked nothing about the rest."""
    return bool({"bands", "regions"} & set(result.attrs.get("stated", ())))


def _overall(result: GroupComparison) -> str:
    attrs, is_found, groups = result.attrs, result.overall_pvalue <= LEVEL, joined(group_sizes(result))
    p = f"{' in what was tested' * is_stated(result)} (p = {result.overall_pvalue:.2g})"
    if not is_found and finding_rows(result):
        return f"Corrected also for the tests of whole curves, p = {result.overall_pvalue:.2g}, so this is tentative."
    if result.is_trend:
        return f"{'The spectra change' if is_found else 'No clear trend'} with {attrs['tested']}{p}."
    if sessions := attrs.get("sessions"):
        verb = "differs" if is_found else "does not clearly differ"
        return f"The change between {joined(sessions)} {verb} between {groups}{p}."
    return f"The spectra of {groups} differ{p}." if is_found else f"No clear difference between {groups}{p}."


def _nothing_local(result: GroupComparison) -> str:
    if not result.findings:
        return "An earlier release saved this result. Run the comparison again to learn where and which way."
    if not is_stated(result):
        pvalue = result.attrs["search_pvalue"]
        return f"No frequency, channel or connection stands out after correction (p = {pvalue:.2g})."
    row = {name: values.item(0) for name, values in result.local.items()}
    place, unit = "–".join(filter(None, (row["channel"], row["other"]))), " dB" * (row["measure"] == "power")
    return (
        f"The clearest of {counted(result.local.sizes['test'], 'test')} is {row['measure']} in {row['band']} "
        f"at {place}: "
        f"{row['effect']:+.2g}{unit} for {row['contrast']} (95% CI {row['low']:+.2g} to {row['high']:+.2g})."
    )


def _whole_curves(result: GroupComparison) -> list[str]:
    if is_stated(result):
        return []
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
    is_within = attrs["design"] == "paired" or attrs.get("tested") == "event"
    source = "score explains" if result.is_trend else "conditions explain" if is_within else "groups explain"
    variation = "in the subjects' changes" if attrs["design"] == "mixed" else "between subjects"
    if is_within or result.by_observation["group"].dims[0] == "trial":
        is_adjusted = attrs["design"] == "paired" and (result.is_trend or attrs.get("covariates"))
        variation = "within subjects" if is_adjusted else "among the curves"
    curves = " of power" if attrs.get("stated") and attrs["measures"] == ["power"] else ""
    size = f"The {source} {result.effect_size:.1%} of the variation {variation}."
    found, units = (
        [f"Over all channels and frequencies{curves} together, the centres {shift}, and the spreads {spread}. {size}"],
        attrs.get("sizes") or group_sizes(result).values(),
    )
    if is_shift and is_spread and max(units) >= _UNEQUAL_SIZES * min(units) and not result.is_trend:
        found.append("With groups of unequal size, a shift alone can make the smaller one look more spread out.")
    return found


def _design(result: GroupComparison) -> list[str]:
    attrs, curves = result.attrs, census(result.by_observation["group"], result.attrs.get("n_people"))
    if not result.is_trend:
        noun = noun_for(result.by_observation["group"])
        curves += f": {listing(f'{name} ({counted(size, noun)})' for name, size in group_sizes(result).items())}"
    adjusted = f" It is adjusted for {covariates_named(result)}." if attrs.get("covariates") else ""
    return [f"The design is {attrs['design']}, with {curves}.{adjusted}"]


def covariates_named(result: GroupComparison) -> str:
    kinds = {"number": "as a number", "categories": "as categories"}
    return joined([f"{name} ({kinds[kind]})" for name, kind in result.attrs["covariates"].items()], 24)
