"""Writing phased genotypes as a VCF, plain or in the blocks of BGZF, which can be indexed."""

import re
import struct
import zlib
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from wfrecomb.model import Array
from wfrecomb.model.genome import Sites
from wfrecomb.model.records.bits import Bits, runs_of_sites

_ALLELE = re.compile(r"[ACGTNacgtn]+|\*|<[^\s,<>]+>|[^\s,]*[\[\]][^\s,]*")
_BLOCK = 0xFF00  # bytes
_BGZF = bytes.fromhex("1f8b08040000000000ff060042430200")


def _word(text: str) -> str:
    return re.sub(r"\s", "_", text)


def _as_bases(alleles: tuple[str, ...]) -> str:
    """REF, ALT, QUAL, FILTER and INFO. Alleles that a VCF cannot hold are named in the last."""
    info = "."
    if not (all(map(_ALLELE.fullmatch, alleles)) and alleles[0].isalpha()):
        escaped = (re.sub(r"[\s%,:;=]", lambda x: f"%{ord(x[0]):02X}", name) for name in alleles)
        info = f"NAMES={','.join(escaped)}"
        alleles = tuple("ACGT"[i % 4] * (1 + i // 4) for i in range(len(alleles)))
    return f"{alleles[0]}\t{','.join(alleles[1:]) or '.'}\t.\t.\t{info}"


def _calls(alleles: Array, copies: Array) -> Iterable[bytes]:
    """A line's end for each column of [genome, site]. Each individual has so many `copies`."""
    marks = np.full(len(alleles), ord("|"), np.uint8)
    marks[np.cumsum(copies) - 1], marks[-1] = ord("\t"), ord("\n")
    if alleles.max() > 9:
        form = b"".join(b"%%d%c" % mark for mark in marks.tolist())
        return (form % tuple(each) for each in alleles.T.tolist())
    text = np.empty((alleles.shape[1], len(alleles), 2), np.uint8)
    text[..., 0], text[..., 1] = alleles.T + ord("0"), marks
    return map(np.ndarray.tobytes, text)


def vcf_text(
    genomes: Bits, copies: Array, samples: Sequence[str], sites: Sites, rho: Array, source: str
) -> Iterator[bytes]:
    """In pieces. Sites without a place are numbered from 1, as are chromosomes without a name."""
    number = np.append(0, np.cumsum(np.isinf(rho)))
    contigs = [*map(_word, sites.chromosomes.distinct)] or [*map(str, range(1, number[-1] + 2))]
    on = sites.chromosomes.codes if len(sites.chromosomes) else number
    positions = sites.positions if len(sites.positions) else np.arange(genomes.sites) + 1
    header = [
        "##fileformat=VCFv4.3",
        f"##source={source}",
        *(f"##contig=<ID={name}>" for name in contigs),
        '##INFO=<ID=NAMES,Number=R,Type=String,Description="The names of the alleles">',
        '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">',
        "\t".join(
            [
                *["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT"],
                *map(_word, samples),
            ]
        ),
    ]
    yield "\n".join([*header, ""]).encode()
    bases = [*map(_as_bases, sites.alleles.distinct)]
    for run in runs_of_sites(*genomes.shape):
        names = map(_word, sites.names[run]) if sites.are_named else "." * (run.stop - run.start)
        columns = (each[run].tolist() for each in (on, positions, sites.alleles.codes))
        lines = zip(*columns, names, _calls(genomes[:, run], copies), strict=True)
        yield b"".join(
            f"{contigs[c]}\t{at}\t{name}\t{bases[kind]}\tGT\t".encode() + calls
            for c, at, kind, name, calls in lines
        )


def in_blocks(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """Compressed as section 4.1 of the SAM specification has it."""

    def block(data: bytes) -> bytes:
        packed = zlib.compress(data, wbits=-15)
        sizes = struct.pack("<H", len(packed) + 25), struct.pack("<II", zlib.crc32(data), len(data))
        return _BGZF + sizes[0] + packed + sizes[1]

    for piece in pieces:
        yield from (block(piece[at : at + _BLOCK]) for at in range(0, len(piece), _BLOCK))
    yield block(b"")
