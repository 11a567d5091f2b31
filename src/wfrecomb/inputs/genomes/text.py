"""The records of a large VCF, parsed by a kernel.

cyvcf2 takes longer to hand over the calls than this takes to check and pack them too, and bio2zarr
longer still; docs/performance.md has the figures. The kernel takes only calls such as 0|1. It hands
every other line to the careful parser, which also words the errors.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from wfrecomb.inputs.genomes.batch import (
    CALLS_AT_ONCE,
    IN_PHASE_SETS,
    ODD,
    PLAIN,
    Batch,
    change_of,
)
from wfrecomb.inputs.vcf.file import VcfFile
from wfrecomb.inputs.vcf.record import ABSENT, MISSING, Record, TextRecord
from wfrecomb.jit import inlined, kernel
from wfrecomb.model import Array

_TAB, _NEWLINE, _RETURN, _BAR, _SLASH, _COLON, _DOT, _ZERO, _G, _T, _P = b"\t\n\r|/:.0GTP"
_BROKEN = IN_PHASE_SETS + 1  # a line whose first columns need the careful parser too


@inlined
def _allele(byte: int) -> int:
    """Or ABSENT, for anything but a digit or a dot."""
    return byte - _ZERO if 0 <= byte - _ZERO <= 9 else MISSING if byte == _DOT else ABSENT


@inlined
def _calls(line: Array, at: int, first: Array, second: Array, phased: Array) -> bool:
    """Whether the line, which ends in a newline, has one simple call for each sample from `at`."""
    if len(line) - at == 4 * len(phased):  # as in 0|1 throughout, which needs no branches
        calls, is_plain = line[at:], True
        for i in range(len(phased)):
            a, b = np.uint8(calls[4 * i] - _ZERO), np.uint8(calls[4 * i + 2] - _ZERO)
            first[i], second[i], phased[i] = a, b, True
            ends = (calls[4 * i + 3] == _TAB) | (i == len(phased) - 1)
            is_plain &= (a <= 9) & (b <= 9) & (calls[4 * i + 1] == _BAR) & ends
        if is_plain:
            return True
    for i in range(len(phased)):
        first[i], second[i], phased[i] = _allele(line[at]), ABSENT, True
        if first[i] == ABSENT:
            return False
        at += 1
        if line[at] == _BAR or line[at] == _SLASH:
            second[i], phased[i] = _allele(line[at + 1]), line[at] == _BAR
            if second[i] == ABSENT:
                return False
            at += 2
        if line[at] == _COLON:
            while line[at] != _TAB and line[at] != _NEWLINE:
                at += 1
        if line[at] != _TAB:
            return i == len(phased) - 1 and at + (line[at] == _RETURN) == len(line) - 1
        at += 1
    return False


@inlined
def _copy(line: Array, start: int, stop: int, out: Array, to: int) -> int:
    for i in range(stop - start):
        out[to + i] = line[start + i]
    out[to + stop - start] = _NEWLINE
    return to + stop - start + 1


@kernel
def _parse(
    text: Array,
    ends: Array,
    tabs: Array,
    words: Array,
    positions: Array,
    alleles: Array,
    phased: Array,
    kinds: Array,
) -> int:
    """`words` gets CHROM, ID and REF with ALT, on three lines for each. Returns its length."""
    used = 0
    for i in range(len(kinds)):
        line, found, at = text[ends[i] : ends[i + 1]], 0, 0
        while found < len(tabs) and at < len(line):
            tabs[found] = at
            found, at = found + (line[at] == _TAB), at + 1
        is_whole = found == len(tabs) and 1 < tabs[1] - tabs[0] <= 13 and tabs[0] > 0
        positions[i] = 0
        for digit in line[tabs[0] + 1 : tabs[1] * is_whole]:
            positions[i] = 10 * positions[i] + digit - _ZERO
            is_whole &= 0 <= digit - _ZERO <= 9
        for start, stop in ((0, tabs[0]), (tabs[1] + 1, tabs[2]), (tabs[2] + 1, tabs[4])):
            used = _copy(line, start * is_whole, stop * is_whole, words, used)
        kinds[i] = ODD if is_whole else _BROKEN
        if is_whole:
            keys = line[tabs[7] + 1 : tabs[8] + 1]
            if len(keys) > 2 and keys[0] == _G and keys[1] == _T and keys[2] in (_TAB, _COLON):
                is_plain = _calls(line, at, alleles[0, i], alleles[1, i], phased[i])
                kinds[i] = PLAIN if is_plain else ODD
            for k in range(len(keys) - 2):  # PS, PSL, PID and PGT, but not PL or PP
                begins = keys[k] == _P and (k == 0 or keys[k - 1] == _COLON)
                if begins and keys[k + 1] in (ord("S"), ord("I"), _G):
                    kinds[i] = IN_PHASE_SETS
    return used


@dataclass(frozen=True)
class LargeVcf(VcfFile):
    def batches(self) -> Iterator[Batch]:
        if not self.bcf:
            yield from map(self._of_text, self.blocks())
            return
        records = self.records()
        while some := list(islice(records, max(1, CALLS_AT_ONCE // len(self.samples)))):
            yield self._of_records(some)

    def _empty(self, records: int) -> tuple[Array, Array, Array]:
        shape = records, len(self.samples)
        return np.zeros((2, *shape), np.int16), np.zeros(shape, bool), np.zeros(records, np.uint8)

    def _of_text(self, lines: list[bytes]) -> Batch:
        text = np.frombuffer(b"".join([*lines, b"\n" * (not lines[-1].endswith(b"\n"))]), np.uint8)
        ends = np.cumsum([0, *map(len, lines)])
        ends[-1], words = len(text), np.empty(len(text) + 3 * len(lines), np.uint8)
        positions, calls = np.zeros(len(lines), np.int64), self._empty(len(lines))
        used = _parse(text, ends, np.zeros(9, np.int64), words, positions, *calls)
        names = words[: used - 1].tobytes().decode(errors="replace").split("\n")

        def record(i: int) -> Record:
            return TextRecord(self.path, lines[i], len(self.samples))

        batch = Batch(names[0::3], positions, names[1::3], names[2::3], *calls, record)
        for i in np.flatnonzero(batch.kinds == _BROKEN).tolist():
            site, batch.kinds[i] = record(i).site, IN_PHASE_SETS
            batch.chromosomes[i], batch.positions[i] = site.chromosome, site.position
            batch.ids[i], batch.changes[i] = site.id or ".", change_of(site.alleles)
        return batch

    def _of_records(self, records: list[Record]) -> Batch:
        (alleles, phased, kinds), sites = self._empty(len(records)), [x.site for x in records]
        for i, record in enumerate(records):
            kinds[i] = IN_PHASE_SETS if record.has_phase_sets else ODD
            if kinds[i] == ODD and record.has_genotypes:
                found, phased[i] = record.genotypes()
                if found.shape[1] == 2 and found.max() < 2**15:
                    alleles[:, i], kinds[i] = found.T, PLAIN
        chromosomes, positions, named, ids = zip(*sites, strict=True)
        texts = [name or "." for name in ids], [*map(change_of, named)]
        about = list(chromosomes), np.array(positions), *texts
        return Batch(*about, alleles, phased, kinds, records.__getitem__)
