"""Name the file that cannot be read, and write files so that a failure leaves the old ones as they were."""

import errno
import io
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

_NO_ROOM = errno.EFBIG, errno.ENOSPC, errno.EDQUOT


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """Yield an empty folder whose files move into ``folder`` if the block ends without an error."""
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
        for target in moves.values():
            if target.is_dir():
                raise ValueError(f"{target} is a folder. Move it away, or write elsewhere.")
            target.parent.mkdir(parents=True, exist_ok=True)
        for source, target in moves.items():
            source.replace(target)
    except OSError as error:
        if error.errno not in _NO_ROOM and not str(error.filename).startswith(str(stage)):
            raise
        raise OSError(error.errno, os.strerror(error.errno or 0), str(folder)) from error
    finally:
        shutil.rmtree(stage, ignore_errors=True)


@contextmanager
def never_failing(path: Path) -> Iterator[io.RawIOBase]:
    """Yield a new file whose write errors are raised only afterwards. HDF5 crashes when it meets one itself."""
    with path.open("w+b", buffering=0) as disk:
        file = _Forgiving(disk)
        yield file
    if file.error:
        raise file.error


class _Forgiving(io.RawIOBase):
    """After an error, it goes on in memory."""

    def __init__(self, file: Any) -> None:
        self.file = file
        self.error: OSError | None = None

    def write(self, data: Any) -> int:
        start, rest = self.tell(), memoryview(data).cast("B")
        try:
            while rest:
                rest = rest[self.file.write(rest) :]
        except OSError as error:
            self._leave_disk(error, start).write(data)
        return self.tell() - start

    def truncate(self, size: int | None = None) -> int:
        try:
            return self.file.truncate(size)
        except OSError as error:
            return self._leave_disk(error, self.tell()).truncate(size)

    def _leave_disk(self, error: OSError, position: int) -> io.BytesIO:
        self.file.seek(0)
        self.error, self.file = error, io.BytesIO(self.file.read())
        self.file.seek(position)
        return self.file

    def readinto(self, buffer: Any) -> int:
        return self.file.readinto(buffer)

    def seek(self, offset: int, whence: int = 0) -> int:
        return self.file.seek(offset, whence)


class ReadError(ValueError):
    """A file cannot be used. The message names it, the cause and a remedy."""

    def __init__(self, path: Path, problem: str) -> None:
        super().__init__(path, problem)
        self.path, self.problem = path, problem

    def __str__(self) -> str:
        return f"{self.path}: {self.problem}"
