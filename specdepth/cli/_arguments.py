"""The commands and their flags."""

import argparse
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from specdepth._support import VERSION
from specdepth.depths import METHODS
from specdepth.geometry import METRICS, PRECISIONS


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message}. See {self.prog} --help.\n")


def _number(kind: type, least: float, description: str) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        try:
            value = kind(text.replace(",", "."))
        except ValueError:
            value = math.nan
        if not least <= value < math.inf:
            raise argparse.ArgumentTypeError(f"{text!r} is not {description}")
        return value

    return parse


_POSITIVE = _number(float, 1e-300, "a positive number")
_SECONDS = _number(float, -1e300, "a number of seconds")
_COUNT = _number(int, 1, "a positive whole number")


def _band(text: str) -> tuple[str, tuple[float, float]]:
    name, _, edges = text.rpartition("=")
    if not (match := re.fullmatch(r"\s*(\d*[.,]?\d+)\s*[-–:]\s*(\d*[.,]?\d+)\s*(hz)?\s*", edges, re.IGNORECASE)):
        raise argparse.ArgumentTypeError(f"{text!r} is no band such as theta=4-8")
    return name.strip() or f"{match[1]}-{match[2]} Hz", (
        float(match[1].replace(",", ".")),
        float(match[2].replace(",", ".")),
    )


class _Names(argparse.Action):
    """Collect names that are separated by spaces or commas."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        names = [name.strip() for value in values for name in value.split(",") if name.strip()]
        setattr(namespace, self.dest, [*(getattr(namespace, self.dest) or []), *names])


class _Assignments(argparse.Action):
    """Collect pairs such as move=T1,T2. Where ``const`` is set, a plain name stands for itself."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        pairs = list(getattr(namespace, self.dest) or [])
        for value in values:
            name, is_named, rest = (part.strip() for part in value.partition("="))
            listed = [each.strip() for each in (rest if is_named else name).split(",") if each.strip()]
            if not name or not listed or not (is_named or self.const):
                parser.error(f"{option_string} needs {self.metavar}, not {value!r}")
            pairs += [(name, listed)] if is_named else [(each, [each]) for each in listed]
        setattr(namespace, self.dest, pairs)


def _shared_flags() -> _Parser:
    shared = _Parser(add_help=False)
    add = shared.add_argument_group("shared flags").add_argument
    add("--out", type=Path, default=Path("out"), metavar="DIR", help="the folder to write into (default: out)")
    add(
        "--fmin",
        type=_number(float, 0, "a frequency"),
        metavar="HZ",
        help="the lowest frequency (default: 1)",
    )
    add("--fmax", type=_POSITIVE, metavar="HZ", help="the highest frequency (default: 40, below Nyquist)")
    add(
        "--bandwidth",
        type=_POSITIVE,
        metavar="HZ",
        help="the full width of the smoothing (default: 4 for 2 s)",
    )
    add("--channels", nargs="+", action=_Names, metavar="NAME", help="use only these channels")
    add("--exclude", nargs="+", action=_Names, metavar="NAME", help="leave these channels out")
    add("--sfreq", type=_POSITIVE, metavar="HZ", help="the sampling rate of files that state none")
    add("--variable", metavar="NAME", help="the variable of a .mat or .npz file, or the stream of an XDF file")
    add("--method", choices=list(METHODS), default="geodesic", help="the depth to rank by (default: geodesic)")
    add(
        "--metric",
        choices=METRICS,
        default="riemann",
        help="the distance between matrices (default: riemann)",
    )
    add("--denoise", action="store_true", help="smooth the spectra with wavelets before ranking or comparing")
    add(
        "--seed",
        type=_number(int, 0, "a whole number"),
        default=0,
        help="the seed of the random numbers (default: 0)",
    )
    add("--workers", type=_COUNT, metavar="N", help="how many cores to use (default: all)")
    add("--scheduler", metavar="ADDRESS", help="work on a study's recordings on this Dask cluster")
    add("--quiet", action="store_true", help="print errors only")
    return shared


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="specdepth", description="Rank, screen and compare multichannel recordings by data depth.")
    parser.add_argument("--version", action="version", version=f"specdepth {VERSION}")
    parser.set_defaults(
        average_reference=False,
        epoch=None,
        segment=None,
        seconds=None,
        threshold=None,
        permutations=9999,
        events=None,
        tmin=None,
        tmax=None,
    )
    parser.set_defaults(no_clean=False, reference=None, trials=False, where=[], conditions=[])
    parser.set_defaults(
        control=None,
        bands=None,
        regions=None,
        measures=None,
        adjust=[],
        components=None,
        pairs=False,
        precision="double",
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=text, description=f"{text.capitalize()}.", parents=[_shared_flags()])

    command("demo", "run the other three commands on a simulated study")
    rank = command("rank", "rank recordings from typical to outlying")
    outliers = command("outliers", "find the outlying trials of a recording, or of each in a study")
    for each in rank, outliers:
        each.add_argument(
            "inputs", nargs="+", type=Path, metavar="INPUT", help="recordings, a folder, a BIDS root or a study table"
        )
    outliers.add_argument(
        "--events",
        nargs="+",
        action=_Names,
        metavar="NAME",
        help="cut trials around these annotations, trigger codes or rows of events.tsv",
    )
    for flag, text in ("--tmin", "start, from the event (default: 0)"), ("--tmax", "end (default: --epoch later)"):
        outliers.add_argument(flag, type=_SECONDS, metavar="SECONDS", help=f"where trials {text}")
    outliers.add_argument(
        "--epoch",
        type=_POSITIVE,
        metavar="SECONDS",
        help="the length of a trial, unless the file holds epochs (default: 2)",
    )
    outliers.add_argument(
        "--threshold",
        type=_POSITIVE,
        metavar="Z",
        help="flag scores above this (default: 7)",
    )

    compare = command("compare", "test whether groups of recordings differ, or follow a score")
    compare.add_argument(
        "inputs", nargs="+", type=Path, metavar="INPUT", help="a study table, a BIDS root, or a folder for each group"
    )
    tested = compare.add_mutually_exclusive_group()
    tested.add_argument("--by", metavar="COLUMN", help="the column that holds the groups")
    tested.add_argument("--trend", metavar="COLUMN", help="the column of a score, to test in place of groups")
    compare.add_argument(
        "--within", metavar="COLUMN", help="the column of sessions: test whether groups change differently"
    )
    compare.add_argument("--subject", metavar="COLUMN", help="the column of subjects, if any has several recordings")
    compare.add_argument(
        "--control", metavar="GROUP", help="the group that the others are set against (default: the first by name)"
    )
    compare.add_argument(
        "--bands",
        nargs="+",
        action="extend",
        type=_band,
        metavar="NAME=LOW-HIGH",
        help="test only these bands, such as theta=4-8",
    )
    compare.add_argument(
        "--regions",
        nargs="+",
        action=_Assignments,
        metavar="NAME=CHANNELS",
        help="test only these regions, such as front=F3,Fz,F4",
    )
    compare.add_argument(
        "--measures",
        nargs="+",
        action=_Names,
        metavar="NAME",
        help="test only these, of power, coherence and imaginary",
    )
    compare.add_argument("--permutations", type=_COUNT, default=9999, metavar="N", help="(default: 9999)")
    rank.add_argument(
        "--reference",
        type=Path,
        metavar="PATH",
        help="place the inputs among these controls: a study, or the spectra.nc of an earlier run",
    )
    for each in rank, outliers, compare:
        each.add_argument(
            "--skip-unreadable", action="store_true", help="name the files that cannot be read, and go on without them"
        )
        each.add_argument(
            "--where",
            nargs="+",
            action=_Assignments,
            default=[],
            metavar="COLUMN=VALUE",
            help="use only the recordings with these values, such as task=rest or run=1,2",
        )
    rank.add_argument(
        "--components", type=_COUNT, metavar="N", help="rank by this many principal components, as after ICA"
    )
    rank.add_argument(
        "--pairs",
        action="store_true",
        help="average the depth over pairs of channels, as --method zonoid needs on a full cap",
    )
    for each in rank, compare:
        each.add_argument(
            "--precision",
            choices=PRECISIONS,
            default="double",
            help="single is faster on many channels, and exact to 1e-4 (default: double)",
        )
        each.add_argument(
            "--adjust", nargs="+", action=_Names, default=[], metavar="COLUMN", help="covariates, numeric or not"
        )
        each.add_argument(
            "--events",
            nargs="+",
            action=_Assignments,
            const=True,
            dest="conditions",
            default=[],
            metavar="[NAME=]LABEL",
            help="the conditions within the recordings, such as: open closed, or: rest=T0 move=T1,T2",
        )
        for flag, text in ("--tmin", "starts, from its onset (default: 0)"), ("--tmax", "ends (default: its own end)"):
            each.add_argument(flag, type=_SECONDS, metavar="SECONDS", help=f"where an event's stretch {text}")
        each.add_argument(
            "--trials",
            action="store_true",
            help="a curve for each trial, or without events for each window of --segment",
        )
        each.add_argument(
            "--average-reference", action="store_true", help="re-reference to the channels' common average"
        )
        each.add_argument(
            "--no-clean", action="store_true", help="keep drift, line noise and artifacts: the plain estimate"
        )
        each.add_argument(
            "--seconds",
            type=lambda text: text if text == "all" else _POSITIVE(text),
            help="how much clean data each curve rests on, or all (default: as much as every recording has)",
        )
        each.add_argument(
            "--segment",
            type=_POSITIVE,
            metavar="SECONDS",
            help="the length of the pieces to average (default: 2)",
        )
    return parser
