"""The entry point: run a command, publish its files only if it succeeds, and say what happened."""

import logging
import sys
import textwrap
from collections.abc import Sequence
from pathlib import Path

from specdepth._support import logger, staged
from specdepth.cli._arguments import build_parser
from specdepth.cli._commands import COMMANDS, Outcome
from specdepth.cli._notes import gathering_notes

_BAD_INPUT, _INTERRUPTED = 2, 130


def main(arguments: Sequence[str] | None = None) -> int:
    parser = build_parser()
    options = parser.parse_args(arguments)
    if options.fmin is not None and options.fmax is not None and options.fmin > options.fmax:
        parser.error(f"--fmin {options.fmin:g} is above --fmax {options.fmax:g}")
    level = logger.level
    logger.setLevel(logging.ERROR if options.quiet else level)
    try:
        with gathering_notes() as notes, staged(options.out) as stage:
            outcome = COMMANDS[options.command](options, notes, stage)
    except (ValueError, OSError) as error:
        print(f"specdepth: error: {error}", file=sys.stderr)
        return _BAD_INPUT
    except MemoryError:
        print("specdepth: error: out of memory. Use fewer --channels, or a narrower band.", file=sys.stderr)
        return _BAD_INPUT
    except KeyboardInterrupt:
        print("specdepth: interrupted. Nothing was written.", file=sys.stderr)
        return _INTERRUPTED
    finally:
        logger.setLevel(level)
    if not options.quiet:
        encoding = sys.stdout.encoding or "utf-8"
        print(_summary(outcome, options.out).encode(encoding, "replace").decode(encoding))
    return 0


def _summary(outcome: Outcome, out: Path) -> str:
    def wrapped(text: str, first: str = "", rest: str = "") -> str:
        return textwrap.fill(
            text,
            100,
            initial_indent=first,
            subsequent_indent=rest,
            break_long_words=False,
            break_on_hyphens=False,
        )

    parts = []
    for folder, findings in outcome.items():
        lines = [wrapped(text) for text in (findings.headline, *findings.details)]
        lines += [wrapped(note, "  - ", "    ") for note in findings.notes]
        parts.append("\n".join([*lines, f"Report: {out / folder / 'report.html'}"]))
    return "\n\n".join(parts)
