"""Where to start reading a bgzipped VCF or a BCF, from its tabix (.tbi) or .csi index."""

import gzip
import struct
from collections.abc import Iterator, Mapping
from io import BytesIO
from pathlib import Path

Bins = list[tuple[int, int]]  # for each bin, the last position in it and its first record's offset


def read_index(path: Path, contigs: Mapping[int, str] | None) -> dict[str, Bins]:
    """The bins of each chromosome. The index of a BCF has no names: `contigs` gives them."""
    stream = BytesIO(gzip.decompress(path.read_bytes()))

    def take(form: str) -> tuple[int, ...]:
        return struct.unpack(form, stream.read(struct.calcsize(form)))

    magic = stream.read(4)
    if magic not in (b"TBI\1", b"CSI\1"):
        raise ValueError("not an index")
    is_csi = magic == b"CSI\1"
    shift, depth, extra = take("<3I") if is_csi else (14, 5, *take("<I"))
    if shift + 3 * depth > 63:
        raise ValueError("bins beyond any position")
    if contigs is None:
        names = stream.read(take("<7I")[-1]).decode(errors="replace").split("\0")
        contigs = dict(enumerate(names[:-1]))
    else:
        stream.read(extra)
    count = take("<I")[0] if is_csi else extra

    def bins() -> Iterator[tuple[int, int]]:
        for _ in range(*take("<I")):
            number, chunks = take("<I8xI" if is_csi else "<II")
            offset = min(take(f"<{2 * chunks}Q")[::2])
            # Each level has eight times the bins of the one above. The bin after them holds totals.
            level = ((7 * number + 1).bit_length() - 1) // 3
            if level <= depth:
                yield (number - (8**level - 1) // 7 + 1) << (shift + 3 * (depth - level)), offset
        if not is_csi:
            stream.read(8 * take("<I")[0])

    return {contigs[i]: found for i in range(count) if (found := list(bins()))}


def start_of(bins: Bins, position: int) -> int:
    """A virtual offset, not long before the first record at `position` or beyond."""
    earlier = [offset for last, offset in bins if last < position]
    return max(earlier) if earlier else min(offset for _, offset in bins)
