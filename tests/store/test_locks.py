"""Locks, also where a file system offers only one kind."""

import errno
import fcntl
import subprocess
import sys

import pytest

from wfrecomb.errors import RunError
from wfrecomb.store.journal import Journal, appending
from wfrecomb.store.locks import exclusive


def is_free(path, kind):
    """To another process."""
    trial = (
        f"import fcntl, sys; fcntl.{kind}(open(sys.argv[1], 'a'), fcntl.LOCK_EX | fcntl.LOCK_NB)"
    )
    return not subprocess.run([sys.executable, "-c", trial, path], capture_output=True).returncode


def unsupported(*_):
    raise OSError(errno.ENOSYS, "not supported")


def test_a_lock_has_one_holder_and_a_refusal_does_not_drop_it(tmp_path):
    with exclusive(tmp_path / "lock"):
        with pytest.raises(RunError, match="Another"), exclusive(tmp_path / "lock", 0):
            pass
        assert not is_free(tmp_path / "lock", "lockf")  # the kind that GPFS shares between nodes
    assert is_free(tmp_path / "lock", "lockf")


def test_the_journal_is_not_locked_and_reading_it_keeps_the_lock(tmp_path):
    with appending(tmp_path, 0):
        Journal(tmp_path)
        assert all(is_free(tmp_path / "journal-0.txt", kind) for kind in ("lockf", "flock"))
        assert not is_free(tmp_path / "locks" / "part-0", "lockf")


def test_flock_serves_where_there_are_no_posix_locks(tmp_path, monkeypatch):
    monkeypatch.setattr(fcntl, "lockf", unsupported)
    with exclusive(tmp_path / "lock"):
        assert not is_free(tmp_path / "lock", "flock")
    monkeypatch.setattr(fcntl, "flock", unsupported)
    with pytest.raises(RunError, match="has no locks"), exclusive(tmp_path / "lock"):
        pass
