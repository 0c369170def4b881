"""Faults of the store that are no fault of the work."""

from unittest.mock import Mock

import pytest
from s3transfer.exceptions import RetriesExceededError

from somnarium_web.archive.files import mend_with
from somnarium_web.storage import places, store


def test_work_is_done_again_if_its_file_went_bad_and_was_mended_meanwhile(lab, tmp_path):
    sha256 = lab.add(lab.edf("s1.edf")).sha256

    def work():
        with store.staying_whole(sha256):
            path = store.fetch(sha256)
            (good := tmp_path / "good").write_bytes(path.read_bytes())
            path.chmod(0o600)
            path.write_bytes(b"rotten")
            assert mend_with(good, sha256)

    with pytest.raises(OSError, match="replaced while it was read"):
        work()
    with store.staying_whole(sha256):
        store.fetch(sha256)


def test_a_download_that_keeps_breaking_off_is_a_fault_to_wait_out(monkeypatch, tmp_path):
    client = Mock(download_fileobj=Mock(side_effect=RetriesExceededError(TimeoutError())))
    monkeypatch.setattr(places, "_connected", lambda: client)
    with pytest.raises(OSError, match="did not do as asked"):
        places.Bucket().get("0" * 64, tmp_path / "copy")
