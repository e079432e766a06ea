import os
import stat

import pytest

from protocol.files import edition, write_whole


def test_a_write_that_fails_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError("no space left")

    write_whole(path := tmp_path / "bid.csv", "old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="no space"):
        write_whole(path, "new")
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_a_secret_is_private_even_over_a_draft_that_was_not(tmp_path):
    (tmp_path / f".token.{os.getpid()}").touch(0o644)
    write_whole(path := tmp_path / "token", "secret", private=True)
    assert os.name != "posix" or stat.S_IMODE(path.stat().st_mode) == 0o600
    assert list(tmp_path.iterdir()) == [path]


def test_a_file_replaced_by_one_of_its_own_size_is_a_new_edition(tmp_path):
    path = tmp_path / "settings.json"
    assert edition(path) is None
    write_whole(path, "1")
    first = edition(path)
    write_whole(path, "2")
    assert edition(path) != first
