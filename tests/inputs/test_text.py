"""The shared reader: bytes to text, and text to rows."""

import gzip
import os

import pytest

from wfrecomb.errors import InputError
from wfrecomb.inputs.text.decoding import read_text
from wfrecomb.inputs.text.rows import number, read_sheet

TEXT = "# Größe\nseed: 1\n"
WIDE = ["utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]


@pytest.fixture
def save(tmp_path):
    def save(content):
        path = tmp_path / "input"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", *WIDE])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(save, encoding, end):
    assert read_text(save(TEXT.replace("\n", end).encode(encoding))) == TEXT


@pytest.mark.parametrize("encoding", ["utf-8", *WIDE])
def test_byte_order_marks(save, encoding):
    assert read_text(save(("\ufeff" + TEXT).encode(encoding))) == TEXT


def test_gzip_is_known_by_content(save):
    assert read_text(save(gzip.compress(TEXT.encode("utf-16")))) == TEXT


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_size_limit_holds_after_decompression(save, pack):
    path = save(pack(b"x" * 1000))
    assert len(read_text(path, limit=1000)) == 1000
    with pytest.raises(InputError, match="limit of 999 bytes"):
        read_text(path, limit=999)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"PK\x03\x04\x14\x00", "Excel workbook"),
        (b"\x7fELF\x02\x01\x01\x00", "not text"),
        (TEXT.encode("utf-16")[:-1], "encoding is damaged"),
        (gzip.compress(TEXT.encode(), mtime=0)[:-9], "truncated"),
    ],
)
def test_what_is_not_text(save, content, cause):
    with pytest.raises(InputError, match=cause):
        read_text(save(content))


def test_what_is_not_a_file(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for name, cause in [("absent", "does not exist"), (".", "is a folder"), ("pipe", "is a pipe")]:
        with pytest.raises(InputError, match=cause):
            read_text(tmp_path / name)


def test_rows_keep_their_line_numbers(save):
    path = save('A title\n\nname;size\n# a comment\n"x;y"; 1,5\n;\nz;2\n')
    sheet = read_sheet(path, lambda cells: "size" in cells)
    assert sheet.header == ["name", "size"]
    assert list(sheet.rows()) == [(5, ["x;y", "1,5"]), (7, ["z", "2"])]


def test_a_row_of_another_width_is_named(save):
    sheet = read_sheet(save("name size\nx 1\ny\nz 3\nw 4\n"), lambda cells: "size" in cells)
    with pytest.raises(InputError, match="line 3: expected 2 fields, found 1"):
        list(sheet.rows())


def test_numbers():
    assert [number(cell) for cell in ("1.5", "1,5", "15E-1")] == [1.5] * 3
    assert {number(cell) for cell in ("", "NA", "nan", "inf", "1_0", "1,000.5")} == {None}
