"""Short checksums that tell whether finished work still stands."""

import hashlib
from functools import cache
from pathlib import Path


def fingerprint(*values: object) -> str:
    """A checksum of plain values, whose repr says all about them."""
    return hashlib.sha256(repr(values).encode()).hexdigest()[:32]


@cache
def source_fingerprint(*parts: str) -> str:
    """A checksum of some files and folders of this package."""
    digest = hashlib.sha256()
    for part in parts:
        root = Path(__file__).parent / part
        for path in sorted([root, *root.rglob("*")]):
            if path.is_file() and "__pycache__" not in path.parts:
                digest.update(path.read_bytes())
    return digest.hexdigest()[:32]
