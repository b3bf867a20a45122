from pathlib import Path

import pytest

from analysis import atomic


def test_a_failed_write_leaves_the_old_file(tmp_path, files):
    atomic.write(tmp_path / "new/a.txt", "é")
    with pytest.raises(OSError, match="full"), atomic.staged(tmp_path / "new/a.txt") as draft:
        draft.write_text("half")
        raise OSError("The disk is full.")
    assert files(tmp_path) == {"new/a.txt": "é".encode()}


def test_a_folder_is_replaced_whole(tmp_path, files):
    atomic.write(tmp_path / "run/old", b"1")
    with atomic.staged(tmp_path / "run") as draft:
        atomic.write(draft / "new", b"2")
    assert files(tmp_path) == {"run/new": b"2"}


def test_a_failed_swap_puts_the_old_folder_back(tmp_path, files, monkeypatch):
    atomic.write(tmp_path / "run/old", b"1")
    (tmp_path / "draft").mkdir()
    replace = Path.replace

    def failing(path, target):
        if path.name == "draft":
            raise OSError("The disk is full.")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(OSError, match="full"):
        atomic.swap(tmp_path / "draft", tmp_path / "run")
    assert files(tmp_path) == {"run/old": b"1"}
