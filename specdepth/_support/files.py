"""Name the file that cannot be read, and write files so that a failure leaves the old ones as they were."""

import errno
import os
import secrets
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

_NO_ROOM = errno.EFBIG, errno.ENOSPC, errno.EDQUOT


@contextmanager
def staged(folder: Path, outdated: Callable[[Path, Path], Iterable[Path]] = lambda *_: ()) -> Iterator[Path]:
    """Yield an empty folder whose files move into ``folder`` if the block ends without an error.

    The files that ``outdated`` then finds, given both folders, go.
    """
    # A rename is atomic only within one file system, so stage in the nearest folder that exists.
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise ValueError(f"{nearest} is a file, so nothing can be written into it. Name a folder.")
    # Not tempfile's folder: that is private, and on Windows its files stay so when they move.
    stage = nearest / f".specdepth-{secrets.token_hex(6)}"
    try:
        stage.mkdir()
        yield stage
        moves = {path: folder / path.relative_to(stage) for path in stage.rglob("*") if path.is_file()}
        for target in (targets := set(moves.values())):
            if target.is_dir():
                raise ValueError(f"{target} is a folder. Move it away, or write elsewhere.")
            target.parent.mkdir(parents=True, exist_ok=True)
        _move_in(moves, [path for path in outdated(stage, folder) if path not in targets], stage)
    except OSError as error:
        if error.errno not in _NO_ROOM and not str(error.filename).startswith(str(stage)):
            raise
        raise OSError(error.errno, os.strerror(error.errno or 0), str(folder)) from error
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def _move_in(moves: dict[Path, Path], outdated: list[Path], stage: Path) -> None:
    """Move all files or none. The old ones step aside first, which shows any that another program holds open."""
    old = [path for path in (*moves.values(), *outdated) if os.path.lexists(path) and len(moves) > 1]
    steps = [*((path, stage / f".old-{k}") for k, path in enumerate(old)), *moves.items()]
    with ExitStack() as undo:
        for source, target in steps:
            try:
                source.replace(target)
            except PermissionError as error:
                raise ValueError(
                    f"{source if source in old else target} is open in another program, or is protected. Close it, or "
                    "write elsewhere. Nothing was written."
                ) from error
            undo.callback(os.replace, target, source)
        undo.pop_all()


class ReadError(ValueError):
    """A file cannot be used. The message names it, the cause and a remedy."""

    def __init__(self, path: Path, problem: str) -> None:
        super().__init__(path, problem)
        self.path = path
        self.problem = problem

    def __str__(self) -> str:
        return f"{self.path}: {self.problem}"
