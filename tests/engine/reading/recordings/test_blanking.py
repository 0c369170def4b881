"""A name is overwritten, and the file's own words that happen to hold it are not."""

import pytest

from somnarium import read_recording
from somnarium.reading.recordings.blanking import copy_without, holds_text
from somnarium.reading.recordings.packed import Packed
from tests.synthetic import noise, write_brainvision


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_longer_word_goes_only_if_it_was_chosen(tmp_path, encoding):
    (source := tmp_path / "a.csv").write_text("Time,Label\n1,TIM_woke\n2,TimSmith fell\n", encoding)
    copy_without("Tim", source, tmp_path / "copy", ["TimSmith fell"])
    assert (tmp_path / "copy").read_text(encoding) == "Time,Label\n1,XXX_woke\n2,XXXXXXXX fell\n"
    assert not holds_text("Tim", tmp_path / "copy")


def test_the_originals_can_still_be_read(tmp_path):
    header = write_brainvision(tmp_path / "a.vhdr", {"C3": noise(10)}, markers=[(4, "Mark woke")])
    converted = read_recording(header)
    copy_without("Mark", converted.path, tmp_path / "copy")
    for name, content in Packed(tmp_path / "copy").originals():
        (tmp_path / name).write_bytes(b"".join(content))
    again = read_recording(tmp_path / "recording.vhdr")
    ((onset_s, _, label),) = Packed(again.path).annotations()
    assert (onset_s, label.endswith("XXXX woke")) == (4, True)
