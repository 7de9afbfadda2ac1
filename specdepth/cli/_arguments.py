"""The commands and their flags. A command has only the flags that it uses."""

import argparse
import itertools
import math
import re
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from specdepth._support import VERSION, listing
from specdepth.depths import METHODS
from specdepth.geometry import METRICS, PRECISIONS
from specdepth.measures import MEASURES

_COMMANDS = {
    "demo": "run the other three commands on a simulated study",
    "rank": "rank recordings from typical to outlying",
    "outliers": "find the outlying trials of a recording, or of each in a study",
    "compare": "test whether groups of recordings differ, or follow a score",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message}. See {self.prog} --help.\n")


def _number(kind: type, least: float, description: str) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        with suppress(ValueError):
            if least <= (value := kind(text.replace(",", "."))) < math.inf:
                return value
        raise argparse.ArgumentTypeError(f"{text!r} is not {description}")

    return parse


_POSITIVE = _number(float, 1e-300, "a positive number")
_SECONDS = _number(float, -1e300, "a number of seconds")
_COUNT = _number(int, 1, "a positive whole number")


def _amount(text: str) -> Any:
    return text if text == "all" else _POSITIVE(text)


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def _band(text: str) -> list[tuple[str, tuple[float, ...]]]:
    name, _, edges = text.rpartition("=")
    if not (match := re.fullmatch(r"\s*(\d*[.,]?\d+)\s*[-–:]\s*(\d*[.,]?\d+)\s*(?:hz)?\s*", edges, re.IGNORECASE)):
        raise argparse.ArgumentTypeError(f"{text!r} is no band such as theta=4-8")
    return [
        (name.strip() or f"{match[1]}-{match[2]} Hz", tuple(float(end.replace(",", ".")) for end in match.groups()))
    ]


def _window(text: str) -> list[tuple[str, tuple[float, ...]]]:
    name, _, span = text.partition("=")
    if not name.strip() or span.count(":") != 1:
        raise argparse.ArgumentTypeError(f"{text!r} is no window such as before=-1:0")
    return [(name.strip(), tuple(map(_SECONDS, span.split(":"))))]


def _assignment(text: str) -> list[tuple[str, list[str]]]:
    name, _, values = text.partition("=")
    return [(name.strip(), _names(values))] if name.strip() and _names(values) else []


def conditions_in(text: str, known: Collection[str] = ()) -> list[tuple[str, list[str]]]:
    """Commas and "=" part labels and names, but an event that is called just so wins."""
    name, _, labels = text.partition("=")
    if text in known:
        return [(text, [text])]
    if labels in known:
        return [(name.strip(), [labels])]
    return _assignment(text) if "=" in text else [(label, [label]) for label in _names(text)]


def _words(text: str) -> list[str]:
    return [text] if conditions_in(text) else []


class _Joined(argparse.Action):
    """Join the lists that the flag's words give."""

    def __call__(self, parser: Any, namespace: Any, lists: Any, option_string: Any = None) -> None:
        if not any(lists) or (self.type is not _names and not all(lists)):
            parser.error(f"{option_string} needs {self.metavar}")
        setattr(namespace, self.dest, [*(getattr(namespace, self.dest) or []), *itertools.chain(*lists)])


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="specdepth", description="Rank, screen and compare multichannel recordings by data depth.")
    parser.add_argument("--version", action="version", version=f"specdepth {VERSION}")
    choices = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    commands = {name: choices.add_parser(name, help=text, description=text) for name, text in _COMMANDS.items()}

    def flags_of(names: str) -> Callable[..., None]:
        def add(flag: str, metavar: str | None, text: str, kind: Any = str, **options: Any) -> None:
            if kind in (_names, _band, _window, _assignment, _words):
                options |= {"nargs": "+", "action": _Joined}
            options = ({"action": "store_true"} if kind is bool else {"metavar": metavar, "type": kind}) | options
            for name in names.split():
                added = commands[name].add_argument(flag, help=text, **options)
            parser.set_defaults(**{added.dest: added.default})

        return add

    add = flags_of("rank outliers compare")
    add("inputs", "INPUT", "recordings, folders, a BIDS root, a study table, or a spectra.nc", Path, nargs="+")
    add(
        "--where", "COLUMN=VALUE", "use only the recordings, or trials, with these values, such as run=1,2", _assignment
    )
    add("--skip-unreadable", None, "name the files that cannot be read, and go on without them", bool)
    add("--sfreq", "HZ", "the sampling rate of files that state none", _POSITIVE)
    add("--variable", "NAME", "the variable of a .mat or .npz file, or the stream of an XDF file")
    add("--tmin", "SECONDS", "where an event's stretch starts, from its onset (default: 0)", _SECONDS)
    add("--tmax", "SECONDS", "where it ends (default: with the event, or --epoch later)", _SECONDS)
    add("--scheduler", "ADDRESS", "work on a study's recordings on this Dask cluster")

    add = flags_of("outliers")
    add("--events", "NAME", "cut trials around these annotations, trigger codes or rows of events.tsv", _words)
    add("--epoch", "SECONDS", "the length of a trial, unless the file holds epochs (default: 2)", _POSITIVE)
    add("--threshold", "Z", "flag scores above this (default: 7)", _POSITIVE)

    add = flags_of("rank")
    add("--reference", "PATH", "place the inputs among these controls: a study, or an earlier spectra.nc", Path)
    add("--components", "N", "rank by this many principal components, as after ICA", _COUNT)
    add("--pairs", None, "average the depth over pairs of channels, as --method zonoid needs on a full cap", bool)
    flags_of("rank demo")("--method", None, "the depth (default: geodesic)", choices=list(METHODS), default="geodesic")

    add = flags_of("compare")
    add("--by", "COLUMN", "the column that holds the groups")
    add("--trend", "COLUMN", "the column of a score, to test in place of groups")
    add("--within", "COLUMN", "the column of sessions: test whether groups change differently")
    add("--subject", "COLUMN", "the column of people (default: participant_id, subject or the like)")
    add("--control", "GROUP", "the group or session that others are set against (default: the first by name)")
    add("--bands", "NAME=LOW-HIGH", "test only these bands, such as theta=4-8", _band)
    add("--regions", "NAME=CHANNELS", "test only these regions, such as front=F3,Fz,F4", _assignment)
    add("--measures", "NAME", f"test only these, of {listing(measure.name for measure in MEASURES)}", _names)
    add("--permutations", "N", "(default: 9999)", _COUNT, default=9999)

    add = flags_of("rank compare")
    add("--events", "[NAME=]LABEL", "the conditions, such as: open closed, or: rest=T0 move=T1,T2", _words)
    add("--windows", "NAME=START:END", "a curve for each stretch of the trials: before=-1:0 after=0.5:2", _window)
    add("--remove-evoked", None, "subtract each condition's mean trial first", bool)
    add("--trials", None, "a curve for each trial, or without events for each window of --segment", bool)
    add("--adjust", "COLUMN", "covariates, numeric or not", _names)
    add(
        "--average-reference",
        None,
        "use the electrodes' average (default: for scalp EEG)",
        bool,
        action=argparse.BooleanOptionalAction,
    )
    add("--no-clean", None, "keep drift, line noise and artifacts: the plain estimate", bool)
    add("--seconds", None, "how much clean data each curve rests on (default: all)", _amount)
    add("--segment", "SECONDS", "the length of the pieces to average (default: 2)", _POSITIVE)
    add(
        "--precision",
        None,
        "single is faster on many channels, and exact to 1e-4",
        choices=PRECISIONS,
        default="double",
    )
    flags_of("rank compare demo")("--denoise", None, "smooth the spectra with wavelets first", bool)

    add = flags_of(" ".join(_COMMANDS))
    add("--out", "DIR", "the folder to write into (default: out)", Path, default=Path("out"))
    add("--fmin", "HZ", "the lowest frequency (default: 1)", _number(float, 0, "a frequency"))
    add("--fmax", "HZ", "the highest frequency (default: 40, below Nyquist)", _POSITIVE)
    add("--bandwidth", "HZ", "the full width of the smoothing (default: 1.5, and 4 for trials)", _POSITIVE)
    add("--channels", "NAME", "use only these channels", _names)
    add("--exclude", "NAME", "leave these channels out", _names)
    add("--metric", None, "the distance between matrices (default: riemann)", choices=METRICS, default="riemann")
    add("--seed", None, "the seed of the random numbers (default: 0)", _number(int, 0, "a whole number"), default=0)
    add("--workers", "N", "how many cores to use (default: all)", _COUNT)
    add("--quiet", None, "print errors only", bool)
    return parser


def parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = build_parser()
    options = parser.parse_args(arguments, argparse.Namespace(where_trials=(), conditions=()))
    if options.fmin is not None and options.fmax is not None and options.fmin > options.fmax:
        parser.error(f"--fmin {options.fmin:g} is above --fmax {options.fmax:g}")
    if options.trials and options.seconds is not None:
        parser.error("--seconds does not go with --trials, where --tmin and --tmax set the amount")
    for flag in "by", "within", "control":
        if options.trend and getattr(options, flag):
            parser.error(f"--trend has no groups, and is not allowed with argument --{flag}")
    for flag in "bands", "regions", "windows":
        if (pairs := getattr(options, flag)) is not None:
            if len(dict(pairs)) < len(pairs):
                parser.error(f"--{flag} gives a name twice. Give each its own")
            setattr(options, flag, dict(pairs))
    return options
