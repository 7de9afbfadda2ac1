"""The entry point: run a command, publish its files only if it succeeds, and say what happened."""

import logging
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence

from specdepth._support import add_notes, collecting, logger, staged
from specdepth.cli._arguments import build_parser
from specdepth.cli._commands import COMMANDS
from specdepth.report import summarize, write_report

_BAD_INPUT, _INTERRUPTED = 2, 130


def main(arguments: Sequence[str] | None = None) -> int:
    parser = build_parser()
    options = parser.parse_args(arguments)
    if options.fmin is not None and options.fmax is not None and options.fmin > options.fmax:
        parser.error(f"--fmin {options.fmin:g} is above --fmax {options.fmax:g}")
    level = logger.level
    logger.setLevel(logging.ERROR if options.quiet else level)
    try:
        summary = _run(options)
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
        print(summary.encode(encoding, "replace").decode(encoding))
    return 0


def _run(options: Namespace) -> str:
    """Write the command's reports, and return their summaries. Our warnings join the notes; others' are noise."""
    summaries = []
    with warnings.catch_warnings(action="ignore"), collecting() as said, staged(options.out) as stage:
        for result, data, source, folder in COMMANDS[options.command](options):
            result.attrs.update(add_notes(result.attrs, *said))
            page = write_report(result, stage / folder, data=data, source=source)
            summaries.append(f"{summarize(result)}\nReport: {options.out / page.relative_to(stage)}")
            said.clear()
    return "\n\n".join(summaries)
