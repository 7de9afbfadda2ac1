import pytest
from helpers import noise
from scipy.io import savemat

import specdepth as sd
from specdepth._support.notes import Note, merged, with_notes


def test_like_notes_merge_and_keep_their_details():
    def skipped(name, seconds):
        return Note(f"Skipped {seconds} s.", "Skipped stretches.", f"{seconds} s", (name,))

    def lines(*notes):
        return [str(note) for note in merged(notes, everyone=3)]

    assert lines(skipped("a", 1), skipped("b", 1), skipped("c", 1)) == ["Skipped 1 s."]
    assert lines(skipped("a", 1), skipped("b", 2), skipped("c", 1)) == ["a, c: Skipped 1 s.", "b: Skipped 2 s."]
    assert lines(skipped("a", 1), skipped("b", 2), skipped("c", 3)) == ["a (1 s), b (2 s), c (3 s): Skipped stretches."]


def test_cautions_come_first_whenever_they_are_added():
    attrs = with_notes({}, [Note("Routine."), Note("Early.", is_caution=True)])
    attrs = with_notes(attrs, [Note("Routine."), Note("Late.", who=("two\nlines",), is_caution=True)])
    assert attrs["notes"] == "Caution: Early.\nCaution: two lines: Late.\nRoutine."


def test_a_study_says_once_what_is_true_of_every_file(tmp_path):
    for k in range(12):
        savemat(tmp_path / f"s{k}.mat", {"data": noise(300 + 100 * k, 3, seed=k), "fs": 128})
    with pytest.warns(sd.SpecdepthWarning) as caught:
        first, second = sd.rank(sd.multitaper(sd.read_study(tmp_path))).attrs["notes"].splitlines()
    assert len(caught) == 2
    assert first.startswith("Caution: Used the first 1 segment")
    assert second == "Read each array as time × channel."
