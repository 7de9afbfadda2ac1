"""What the lines above a table of samples state: its rate, and its columns' names."""

import re

_RATE = re.compile(
    r"(?<![a-z])(?:sampl(?:e|ing)[ _]?(?:rate|freq\w*)|sampling(?=\s*[:=])|sfreq|srate|fs)[\"']?\s*"
    r"(?:[(\[]?hz[)\]]?)?(?:\.*[:=])?[\s:=,;\"]*(?:eeg_)?"
    r"(\d{1,2}[ '’\u00a0]\d{3}\b|\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)\s*(k?)",
    re.IGNORECASE,
)
_OTHER_SENSOR = re.compile(r"acc|gyro|motion|mems|imu|ppg|aux|magnetometer|orientation|video", re.IGNORECASE)
_LISTED_NAMES = re.compile(
    r"(?<![a-z])(?:labels|channels|columns)\.*\s*[:=]\s*(.*?)(?=[,;]\s*\w+\s*[:=]|$)", re.I | re.M
)


def stated_rate(preamble: str, decimal: str) -> float | None:
    """Return the signal's rate in Hz, unless that is unclear. ``decimal`` is the mark that the samples have."""
    rates: dict[float | None, bool] = {}
    for match in _RATE.finditer(preamble):
        whose = re.split(r"[\n,;\t]", preamble[: match.start()])[-1]
        number: str | None = re.sub(r"[ '’\u00a0]", "", match[1])
        if re.fullmatch(r"[1-9]\d?[.,]\d{3}", match[1]) and not match[2]:
            number = None if decimal in match[1] else re.sub(r"\D", "", match[1])
        if not _OTHER_SENSOR.search(whose):
            rate = None if number is None else float(number.replace(",", ".")) * (1000 if match[2] else 1)
            rates[rate] = rates.get(rate, False) or bool(re.search("e[ex]g", whose, re.IGNORECASE))
    candidates = [rate for rate, is_eeg in rates.items() if is_eeg] or list(rates)
    return candidates[0] if len(candidates) == 1 else None


def listed_names(preamble: str, width: int) -> list[str] | None:
    """Return the names from an entry such as "labels: AF3 T7 Pz", if it has one for each column."""
    lists = (re.split(r"[\s,;]+", match[1].strip()) for match in _LISTED_NAMES.finditer(preamble))
    return next((names for names in lists if len(set(names)) == len(names) == width > 1), None)
