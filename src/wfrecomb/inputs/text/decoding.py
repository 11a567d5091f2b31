"""The text of a user's file, however it was compressed and encoded."""

import codecs
import gzip
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import BufferedIOBase, BufferedReader
from pathlib import Path

from wfrecomb.errors import InputError
from wfrecomb.model import limits

GZIP = b"\x1f\x8b"

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_NOT_TEXT = {
    b"PK\x03\x04": "an Excel workbook or a zip archive. Save it as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "an Excel or Word file. Save it as CSV or plain text",
    b"BZh9": "compressed with bzip2. Unpack it, or use gzip",
    b"\xfd7zXZ": "compressed with xz. Unpack it, or use gzip",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard. Unpack it, or use gzip",
    b"%PDF": "a PDF. Save its content as plain text",
    b"{\\rtf": "rich text. Save it as plain text",
}
_CONTROLS = [chr(code) for code in range(9)]


def read_text(path: Path, limit: int = limits.TEXT_BYTES) -> str:
    """The text of `path` with `\\n` line ends. `limit` is in bytes, after decompression."""
    return text_and_encoding(path, limit)[0]


def text_and_encoding(path: Path, limit: int = limits.TEXT_BYTES) -> tuple[str, str]:
    text, encoding = _decode(path, _read_bytes(path, limit))
    return text.replace("\r\n", "\n").replace("\r", "\n"), encoding


def beginning(path: Path) -> bytes:
    """The first bytes of `path`, unpacked if they can be."""
    with opened(path) as file, suppress(EOFError, gzip.BadGzipFile, zlib.error):
        return (gzip.GzipFile(fileobj=file) if file.peek(2).startswith(GZIP) else file).read(2**16)
    return b""


@contextmanager
def opened(path: Path) -> Iterator[BufferedReader]:
    """A local file, open for bytes, with the system's errors put in the user's terms."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the path of a file.")
        # Files are read more than once, and opening a pipe could wait for ever.
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is a pipe or a device. Save its content to a file.")
        with path.open("rb") as file:
            yield file
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Give the path of a local file.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}.") from None


def _read_bytes(path: Path, limit: int) -> bytes:
    with opened(path) as file:
        if path.stat().st_size > limit:
            raise _too_large(path, limit)
        if not file.peek(2).startswith(GZIP):
            return file.read()
        try:
            return _read_at_most(path, gzip.GzipFile(fileobj=file), limit)
        except (EOFError, gzip.BadGzipFile, zlib.error):
            raise InputError(
                f"{path} is a truncated or damaged gzip file. Copy it again."
            ) from None


def _read_at_most(path: Path, stream: BufferedIOBase, limit: int) -> bytes:
    blocks, size = [], 0
    while block := stream.read(2**20):
        size += len(block)
        if size > limit:
            raise _too_large(path, limit)
        blocks.append(block)
    return b"".join(blocks)


def _too_large(path: Path, limit: int) -> InputError:
    return InputError(f"{path} holds more than the limit of {limit:,} bytes. Give a smaller file.")


def _decode(path: Path, data: bytes) -> tuple[str, str]:
    for signature, what in _NOT_TEXT.items():
        if data.startswith(signature):
            raise InputError(f"{path} is {what}.")
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if not any(control in text for control in _CONTROLS):
            return text, encoding
    raise InputError(f"{path} is not text, or its encoding is damaged. Save it as UTF-8 text.")


def _encodings(data: bytes) -> list[str]:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return [encoding]
    # Our files are mostly ASCII, so wide encodings show in where their zero bytes fall.
    head = data[:4096]
    zeros = tuple(head[i::4].count(0) > len(head) / 8 for i in range(4))
    match zeros:
        case (False, True, True, True):
            return ["utf-32-le"]
        case (True, True, True, False):
            return ["utf-32-be"]
        case (False, True, False, True):
            return ["utf-16-le"]
        case (True, False, True, False):
            return ["utf-16-be"]
    # Latin-1 takes the bytes that Windows-1252 lacks and other code pages use.
    return ["utf-8", "cp1252", "latin-1"]
