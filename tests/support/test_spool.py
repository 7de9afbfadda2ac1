"""The temporary file that carries arrays from one pass over a study to the next."""

import pickle
import shutil
from types import SimpleNamespace

import numpy as np
from numpy.testing import assert_array_equal

from specdepth._support import Spool, spool

ROWS = np.arange(24).reshape(4, 3, 2) * (1 + 2j)


def filled(run):
    shelf = Spool.of(run).shelf(ROWS.shape, complex)
    shelf.put(2, ROWS[2:])
    shelf.put(0, ROWS[:2])
    return shelf


def test_the_file_goes_with_its_last_shelf():
    first, second = filled("a"), filled("a")
    file = first.spool.file
    del first
    assert_array_equal(second.take([2, 0], 2), [ROWS[2:], ROWS[:2]])
    assert second.spool.file is file
    del second
    assert file.closed


def test_a_shelf_takes_its_rows_along_if_there_is_room(monkeypatch):
    sent = pickle.dumps(filled("b"))
    assert_array_equal(pickle.loads(sent).take([0], 4), [ROWS])
    monkeypatch.setattr(spool, "_MOST_BYTES", ROWS.nbytes - 1)
    assert not (empty := pickle.loads(sent)).is_whole
    monkeypatch.undo()
    assert not pickle.loads(pickle.dumps(empty)).is_whole


def test_many_workers_do_not_fill_a_disk(monkeypatch):
    workers, size = [Spool.of(str(k)) for k in range(16)], 100 * ROWS.nbytes
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=size - sum(w.used for w in workers)))
    kept = sum(filled(each.run).is_whole for _ in range(20) for each in workers)
    assert 50 < kept < 90


def test_a_failed_write_only_loses_the_shelf(monkeypatch):
    def write(data):
        raise OSError("No space left on device")

    shelf = filled("c")
    monkeypatch.setattr(shelf.spool, "file", SimpleNamespace(seek=int, write=write))
    shelf.put(0, ROWS)
    assert not shelf.is_whole
