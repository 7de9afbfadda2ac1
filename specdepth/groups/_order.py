"""Which finding leads, and which may be its side effects."""

from specdepth.groups._findings import Finding


def in_order(findings: list[Finding]) -> list[Finding]:
    """Return them by their evidence, each with the measure of the first before it that reaches it."""
    ordered = sorted(findings, key=lambda each: (each.measure.is_incidental, -each.measure.precedence * each.evidence))
    told: list[Finding] = []
    for finding in ordered:
        nearby = [cause for cause in told if _meets_in_place(cause, finding)]
        causes = [cause for cause in nearby if _meets_in_frequency(cause, finding)]
        finding.row["follows"] = next((cause.measure.name for cause in causes if cause.measure != finding.measure), "")
        # A change at some frequencies moves the share of all others the opposite way, which is only arithmetic.
        in_bands = [_meets_in_frequency(cause, finding) for cause in nearby if cause.measure.has_frequencies]
        if not (finding.measure.is_share and in_bands and not any(in_bands)):
            told.append(finding)
    return told


def _meets_in_place(cause: Finding, finding: Finding) -> bool:
    """Through the reference, a pair's relation moves with any channel."""
    is_of_any_channel = finding.measure.on == "pair" and cause.measure.on == "channel"
    shares_a_channel = not set(finding.channels).isdisjoint(cause.channels)
    return cause.contrast == finding.contrast and (is_of_any_channel or shares_a_channel)


def _meets_in_frequency(cause: Finding, finding: Finding) -> bool:
    if not (finding.measure.has_frequencies or finding.measure.pooled):
        return True  # A change at any frequency moves a fitted background, and with it what stands on that.
    low, high = _frequencies(cause)
    start, stop = _frequencies(finding)
    if finding.measure.is_share:  # Most of it must lie within the cause, where a mirror would only touch.
        return low <= (start + stop) / 2 <= high
    return start <= high + cause.blur and stop >= low - cause.blur


def _frequencies(finding: Finding) -> tuple[float, float]:
    return (finding.row["fmin"], finding.row["fmax"]) if finding.measure.has_frequencies else finding.measure.reach
