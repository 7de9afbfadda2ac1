"""Name the file that cannot be read, and write files so that a failure leaves the old ones as they were."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """Yield an empty folder whose files move into ``folder`` if the block ends without an error."""
    # A rename is atomic only within one file system, so stage in the nearest folder that exists.
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise ValueError(f"{nearest} is a file, so nothing can be written into it. Name a folder.")
    with tempfile.TemporaryDirectory(prefix=".specdepth-", dir=nearest) as name:
        stage = Path(name)
        yield stage
        moves = {path: folder / path.relative_to(stage) for path in stage.rglob("*") if path.is_file()}
        for target in moves.values():
            if target.is_dir():
                raise ValueError(f"{target} is a folder. Move it away, or write elsewhere.")
            target.parent.mkdir(parents=True, exist_ok=True)
        for source, target in moves.items():
            source.replace(target)


class ReadError(ValueError):
    """A file cannot be used. The message names it, the cause and a remedy."""

    def __init__(self, path: Path, problem: str) -> None:
        super().__init__(path, problem)
        self.path, self.problem = path, problem

    def __str__(self) -> str:
        return f"{self.path}: {self.problem}"
