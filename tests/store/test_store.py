"""The log and the folder by themselves."""

import unicodedata
from pathlib import Path

import numpy as np
import pytest

from esnrun.errors import InputError
from esnrun.store.folder import OutputFolder
from esnrun.store.log import LOG, TrialLog, encode
from esnrun.text import escape_formula, safe_file_names


def test_an_entry_comes_back_exactly_and_the_last_wins(tmp_path):
    array = np.array([[0.1, -np.inf], [np.nan, 5e-324]])
    with TrialLog(tmp_path) as log:
        log.put("a", encode({"old": 1}))
        log.put("a", encode({"array": array, "bytes": b"\n\0", "text": "温\n度", "score": np.float64(np.inf)}))
    with TrialLog(tmp_path) as log:
        entry = log.get("a")
    assert entry.pop("array").tobytes() == array.tobytes()
    assert entry == {"bytes": b"\n\0", "text": "温\n度", "score": np.inf}


def test_a_log_cut_at_any_byte_keeps_whole_entries_and_takes_new_ones(tmp_path):
    ends = {}
    with TrialLog(tmp_path) as log:
        for key in "abc":
            log.put(key, encode({"key": key}))
            ends[key] = (tmp_path / LOG).stat().st_size
    content = (tmp_path / LOG).read_bytes()
    for size in range(len(content) + 1):
        (tmp_path / LOG).write_bytes(content[:size])
        with TrialLog(tmp_path) as log:
            log.put("new", encode({"key": "new"}))
        with TrialLog(tmp_path) as log:
            entries = {key: log.get(key) for key in (*ends, "new") if key in log}
        assert entries == {key: {"key": key} for key in (*ends, "new") if ends.get(key, 0) <= size}


def test_a_write_that_fails_leaves_the_old_file(tmp_path):
    def pieces():
        yield "half"
        raise OSError(28, "No space left on device")

    with OutputFolder(tmp_path) as folder:
        folder.write("a.csv", "old")
        with pytest.raises(InputError, match="No space left on device"):
            folder.write("a.csv", pieces())
    assert (tmp_path / "a.csv").read_text() == "old"


def test_pruning_never_leaves_the_folder(tmp_path):
    (tmp_path / "theirs").write_text("kept")
    with OutputFolder(tmp_path / "run") as folder:
        folder.write("deep/old.csv", "old")
    with (folder.store / "files.txt").open("a") as ledger:
        ledger.write(f"\n../theirs\n{tmp_path / 'theirs'}")
    with OutputFolder(tmp_path / "run") as folder:
        folder.prune()
    assert (tmp_path / "theirs").read_text() == "kept"
    assert [path.name for path in folder.path.iterdir()] == [".esnrun"]


def test_names_get_safe_and_distinct_files(tmp_path):
    names = ["ESN", "esn", "a/b", "a_b", "a b", "..", "", "CON", "é", "e\u0301", "温" * 200, "𠀀" * 200, "x."]
    names += ["\u212b", "\u00c5", "\uf900", "\u8c48"]  # pairs that macOS takes for the same letter
    stems = safe_file_names(names)
    assert stems["a_b"] != stems["a/b"]
    assert safe_file_names(["PSOESN-as-stated", "温度"]) == {"PSOESN-as-stated": "PSOESN-as-stated", "温度": "温度"}
    assert len({unicodedata.normalize("NFD", stem).casefold() for stem in stems.values()}) == len(names)
    for stem in stems.values():
        (tmp_path / f"{stem}.html").touch()
        assert Path(stem).name == stem.strip(".") != "CON"


@pytest.mark.parametrize(("text", "safe"), [("=1+1", "'=1+1"), (" @x", "' @x"), ("-a", "'-a"), ("-1e-3", "-1e-3")])
def test_a_formula_gets_an_apostrophe_and_a_number_does_not(text, safe):
    assert escape_formula(text) == safe
