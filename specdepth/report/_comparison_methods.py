"""The methods paragraph of a comparison, and its references."""

from specdepth._support import counted, listing
from specdepth.groups import LEVEL
from specdepth.report import _methods as methods
from specdepth.report._counts import census
from specdepth.report._findings import covariates_named, group_sizes, is_stated
from specdepth.results import GroupComparison

_PERMUTED = {
    "independent": "of the curves",
    "clustered": "of whole subjects",
    "paired": "within each subject",
    "mixed": "of whole subjects' changes",
}


def comparison_methods(result: GroupComparison) -> str:
    attrs, observations = result.attrs, result.by_observation["group"]
    sentences = [methods.preparation(census(observations, attrs.get("n_people")), attrs, observations), _design(result)]
    sentences += _search(result) if result.findings else []
    return " ".join(sentences + ([] if is_stated(result) else _whole_curves(result)))


def _design(result: GroupComparison) -> str:
    attrs, sizes = result.attrs, group_sizes(result)
    adjusted = f", adjusted for {covariates_named(result)}" if attrs.get("covariates") else ""
    if result.is_trend:
        subjects = counted(result.points["subject"].max().item() + 1, "subject")
        return f"A linear trend with {attrs['tested']} was tested in {subjects}{adjusted}."
    counts = listing(
        (f"{name} (n = {n})" for name, n in zip(sizes, attrs.get("sizes") or sizes.values(), strict=True)), 24
    )
    sessions = f" in their change between {listing(attrs['sessions'], 24)}" if attrs.get("sessions") else ""
    article = "an" if attrs["design"] == "independent" else "a"
    return f"We compared {counts}{sessions}, in {article} {attrs['design']} design{adjusted}."


def _search(result: GroupComparison) -> list[str]:
    attrs, scales = result.attrs, {"power": "log power", "coherence": "Fisher's z of coherence"}
    measures = listing(scales.get(name, name) for name in attrs["measures"])
    regions = listing((f"{name}: {' '.join(channels)}" for name, channels in attrs["regions"].items()), 24)
    where = (
        f"as means over regions ({regions})"
        if regions
        else "at each channel" + " or pair" * (attrs["measures"] != ["power"])
    )
    if "bands" in attrs["stated"]:
        edges = zip(attrs["local_bands"], attrs["band_edges"], strict=True)
        how = f"in stated bands ({listing((f'{name} {low:g} to {high:g} Hz' for name, (low, high) in edges), 24)})"
    else:
        windows = (
            "each band"
            if "band" in result.by_frequency.coords
            else "sliding windows from one bandwidth wide to the whole range"
        )
        beside = "" if regions else ", and power against the median channel and as means over sets of channels"
        how = (
            f"in {windows}. Each was also tested against the frequencies beside its window{beside}; such a "
            "test counted only where the plain measure agreed in sign"
        )
    return [
        f"We tested {measures} {where} {how}.",
        f"The family-wise error rate of these {counted(attrs['n_tests'], 'test')} was held at {LEVEL} by the maximum "
        "statistic within each kind of test and the minimum p-value across kinds (Westfall and Young 1993), under "
        f"{attrs['n_permutations']:,} sign flips of the subjects' residuals (Winkler et al. 2014), which do not assume "
        "equal variances.",
        "Neighbouring significant tests were merged. Effects and 95% confidence intervals are those of the "
        "plain measure, with Welch's or the paired t; they are not corrected for having been selected.",
    ]


def _whole_curves(result: GroupComparison) -> list[str]:
    attrs = result.attrs
    is_power = bool(attrs.get("stated")) and attrs["measures"] == ["power"]
    if result.is_trend or attrs.get("covariates") or attrs.get("sessions"):
        distances = (
            "between log powers and logarithms of coherency matrices"
            if attrs["sessions"]
            else methods.metric_used(attrs)
        )
        text = (
            "Whole curves were tested by a linear model of their distances "
            f"{'between log powers' if is_power else distances} "
            "(McArdle and Anderson 2001), and their spread by the ranks of the distances from the centre"
        )
        text += ", with the tested variable's residuals permuted (Dekker, Krackhardt and Snijders 2007)" * bool(
            attrs["covariates"]
        )
    else:
        text = (
            f"Whole curves{' of power alone' * is_power} were compared by the integrated "
            f"{methods.depth_used(attrs)}: for a shift, by the rank sum of the difference between each curve's "
            "squared log depths in its own group and in the rest, with its subject left out; and for spread, by the "
            "ranks of the depths in the pooled sample"
        )
    overall = " The overall p-value is the calibrated minimum of theirs and the local tests'." * bool(result.local)
    return [
        f"{text}.",
        f"Those tests used {attrs['n_permutations']:,} permutations {_PERMUTED[attrs['design']]}.{overall}",
    ]
