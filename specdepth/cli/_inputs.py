"""Open a command's input, unless the command would write over it."""

from argparse import Namespace
from collections.abc import Iterable, Sequence
from pathlib import Path

from specdepth.io import read_study
from specdepth.recordings import BaseStudy
from specdepth.report import FILES


def opened(inputs: Sequence[Path] | Path, options: Namespace) -> BaseStudy:
    named = [inputs] if isinstance(inputs, Path) else inputs
    check_not_written([*named, *filter(None, [options.reference])], options)
    study = read_study(
        named,
        sfreq=options.sfreq,
        variable=options.variable,
        skip_unreadable=options.skip_unreadable,
        workers=options.workers,
    )
    check_not_written(study.paths.values(), options)
    return study


def check_not_written(inputs: Iterable[Path], options: Namespace) -> None:
    out = options.out.expanduser()
    outputs = {_identity(out / name) for name in FILES[options.command]} - {None}
    for path in map(Path.expanduser, inputs):
        # A recording's own events.tsv lies beside it.
        if _identity(path) in outputs or (path.is_file() and _identity(path.absolute().parent) in outputs):
            raise ValueError(
                f"the results in {options.out} would be written over the input {path}. Choose another --out."
            )


def _identity(path: Path) -> tuple[int, int] | None:
    """It is the same through links, and in any letter case where the disk ignores that."""
    return (path.stat().st_dev, path.stat().st_ino) if path.exists() else None
