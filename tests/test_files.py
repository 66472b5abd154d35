import errno
import os
import warnings

import pytest

import branchsim as bs
from branchsim._files import locked

fcntl = pytest.importorskip("fcntl")


@pytest.mark.parametrize("code", [524, errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP, errno.EINVAL])
@pytest.mark.parametrize("left_behind", [None, "4242\nanother-host\n"])
def test_where_flock_fails_there_is_a_warning_and_no_marker_that_could_outlive_a_job(
    tmp_path, monkeypatch, code, left_behind
):
    def flock(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", flock)
    if left_behind:
        (tmp_path / ".lock").write_text(left_behind)
    with warnings.catch_warnings(record=True, action="always") as given, locked(tmp_path):
        assert "".join(path.read_text() for path in tmp_path.iterdir()) == (left_behind or "")
    assert [warning.category for warning in given] == [bs.BranchsimWarning]
    assert "without locks" in str(given[0].message)
