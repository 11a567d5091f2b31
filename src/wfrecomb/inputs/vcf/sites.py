"""Which records of a VCF become the sites of the model."""

import re
from array import array
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.inputs.chromosomes import bare, listed
from wfrecomb.inputs.settings import otherwise, setting
from wfrecomb.inputs.vcf.file import Sampled, VcfFile, spans_around
from wfrecomb.inputs.vcf.record import LAST_POSITION, Record, Site
from wfrecomb.model import Array, limits

_LOCATION = re.compile(r"(?:(.+?):)?(\d{1,13})(?::([A-Za-z]+:.+))?")
_REGION = re.compile(r"(.+?)(?::(\d[\d,]{0,16})\s*[-–]\s*(\d[\d,]{0,16}))?")
_RENAME = r'BEGIN {FS = OFS = "\t"} $1 == a {$1 = b} 1'


@dataclass(frozen=True)
class Choice:
    chromosome: str
    positions: list[int]  # rising; twice where two records at one position were asked for
    exact: frozenset[Site] = frozenset()  # if empty, each position has one record
    notes: tuple[str, ...] = ()


class _Request(NamedTuple):
    """An entry of `sites:`: a location or an ID. An ID may look like a location."""

    text: str
    chromosome: str | None = None
    position: int | None = None
    change: str | None = None

    @classmethod
    def parse(cls, entry: int | str) -> Self:
        text = str(entry).strip()
        if match := _LOCATION.fullmatch(text):
            return cls(text, match[1], int(match[2]), match[3])
        return cls(text)

    def is_plainly_among(self, sites: list[Site]) -> bool:
        """Whether it is, and no record there has an ID that looks like another position."""
        claimed = {self.parse(site.id or "").position for site in sites}
        return any(map(self.allows, sites)) and claimed <= {None, self.position}

    def allows(self, site: Site) -> bool:
        return (self.chromosome is None or bare(self.chromosome) == bare(site.chromosome)) and (
            self.change is None or self.change.upper() == site.change.upper()
        )


class Region(NamedTuple):
    text: str = ""
    chromosome: str | None = None  # whose name may have colons
    first: int = 0
    last: int = LAST_POSITION

    @classmethod
    def parse(cls, vcf: Sampled, text: str) -> Self:
        if match := _REGION.fullmatch(text.strip()):
            first = int((match[2] or "0").replace(",", ""))
            last = int((match[3] or str(LAST_POSITION)).replace(",", ""))
            if first <= last:
                return cls(text, match[1], first, min(last, LAST_POSITION))
        raise InputError(
            f"{vcf.path}: `region:` must look like 20 or 20:1000000-4000000, start first, "
            f"not {text}."
        )


def choose_listed(vcf: VcfFile, entries: Sequence[int | str]) -> list[Choice]:
    """The one record that each entry names, by chromosome in the order of their first mention."""
    if not 1 <= len(entries) <= limits.SITES:
        raise InputError(f"{vcf.path}: list from 1 to {limits.SITES:,} `sites:`.")
    requests = [_Request.parse(entry) for entry in entries]
    # An index knows positions, not IDs. It will do unless the IDs are seen to look like positions.
    indexed = bool(vcf.index) and all(request.position is not None for request in requests)
    at, named = _matches(vcf, requests, indexed)
    if indexed and not all(request.is_plainly_among(at[request]) for request in requests):
        at, named = _matches(vcf, requests, indexed=False)
    located = {each: any(map(each.allows, at[each])) for each in requests}
    by_id = any(x.position is not None and named[x] and not located[x] for x in requests)

    chosen: dict[Site, str] = {}
    others = []  # the other reading of each
    for request in requests:
        if named[request] and (by_id or not located[request]):
            site, other = (
                _only(vcf, _Request(request.text), named[request]),
                [x for x in at[request] if request.allows(x)],
            )
        else:
            site, other = _only(vcf, request, at[request]), named[request]
        others.append(site if site in other or not other else other[0])
        if site in chosen:
            raise InputError(
                f"{vcf.path}: {chosen[site]} and {request.text} in `sites:` are the same site. "
                "List it once."
            )
        chosen[site] = request.text
    notes = []
    if both := [text for (site, text), x in zip(chosen.items(), others, strict=True) if site != x]:
        exact = setting("sites", [f"{site.place}:{site.change}" for site in others])
        notes.append(
            f"Each of {listed(both)} is the position of one record and the ID of another. They "
            f"were read as {'IDs' if by_id else 'positions'}."
            + otherwise([exact] * (len(set(others)) == len(others)))
        )
    by_chromosome: defaultdict[str, list[Site]] = defaultdict(list)
    for site in chosen:
        by_chromosome[site.chromosome].append(site)
    return [
        Choice(
            name, sorted(site.position for site in sites), frozenset(sites), (*notes,) * (i == 0)
        )
        for i, (name, sites) in enumerate(by_chromosome.items())
    ]


def _matches(
    vcf: VcfFile, requests: list[_Request], indexed: bool
) -> tuple[dict[_Request, list[Site]], dict[_Request, list[Site]]]:
    """For each request, the records at its position, and those that have it as their ID."""
    positions = {request.position for request in requests if request.position is not None}
    ids, chromosomes = {x.text for x in requests}, {x.chromosome for x in requests}
    chromosome = chromosomes.pop() if len(chromosomes) == 1 else None
    found: defaultdict[int | str | None, list[Site]] = defaultdict(list)
    for record in vcf.records(chromosome, spans_around(positions) if indexed else ()):
        if record.position in positions:
            found[record.position].append(record.site)
        for name in ids.intersection((record.id or "").split(";")):
            found[name].append(record.site)
    return {x: found[x.position] for x in requests}, {x: found[x.text] for x in requests}


def _only(vcf: VcfFile, request: _Request, candidates: list[Site]) -> Site:
    matches = [site for site in candidates if request.allows(site)]
    if len(matches) == 1:
        return matches[0]
    options = [f"{site.place}:{site.change}" for site in matches or candidates]
    if len(set(options)) < len(matches):
        raise InputError(
            f"{vcf.path}: site {request.text} is repeated, with the same alleles. Remove the "
            "duplicate record, or choose another site."
        )
    if matches:
        raise InputError(
            f"{vcf.path}: site {request.text} matches {len(matches)} records. In `sites:`, write "
            f"one of: {listed(options)}."
        )
    hint = f"At that position it has {listed(options)}. " if options else ""
    raise InputError(
        f"{vcf.path} has no site {request.text}. {hint}Check `sites:` against the file's "
        "chromosomes, IDs and genome build, or choose by `region:` and `count:`."
    )


def choose_in_regions(
    vcf: VcfFile,
    regions: Sequence[str] | None,
    several: bool,
    count: int | None,
    min_maf: float,
    columns: Array,
) -> list[Choice]:
    """By chromosome, in the order of their first mention. The default is the whole file."""
    bounds = [Region.parse(vcf, each) for each in regions or ()]
    if not bounds:
        bounds = [Region(name, name) for name in vcf.chromosomes()] if several else []
    choices: dict[str, Choice] = {}
    for region in bounds or [Region()]:
        new = _choose_in_region(vcf, region, count, min_maf, columns)
        old = choices.get(new.chromosome, Choice(new.chromosome, []))
        notes = (f"{region.text}: " * (len(bounds) > 1) + note for note in new.notes)
        positions = sorted({*old.positions, *new.positions})
        choices[new.chromosome] = Choice(new.chromosome, positions, notes=(*old.notes, *notes))
    if sum(len(each.positions) for each in choices.values()) > limits.SITES:
        raise InputError(
            f"{vcf.path}: the regions have over {limits.SITES:,} sites. Lower `count:`."
        )
    return list(choices.values())


def _choose_in_region(
    vcf: VcfFile, region: Region, count: int | None, min_maf: float, columns: Array
) -> Choice:
    """`count` sites (default: all) at equal steps through those that pass `min_maf`."""
    if not 0 <= min_maf <= 0.5:
        raise InputError(f"{vcf.path}: `min_maf:` must be from 0 to 0.5, not {min_maf}.")
    if count is not None and not 1 <= count <= limits.SITES:
        raise InputError(f"{vcf.path}: `count:` must be from 1 to {limits.SITES:,}, not {count}.")
    chromosome, positions, common = _survey(vcf, region, min_maf, columns)
    distinct, first, records = np.unique(positions, return_index=True, return_counts=True)
    repeated = distinct[records > 1]
    usable = distinct[(records == 1) & common[first]]

    notes = []
    if len(repeated):
        shown = listed(map(str, repeated), most=5)
        notes.append(f"Left out positions that have several records ({len(repeated):,}): {shown}.")
    if rare := len(distinct) - len(repeated) - len(usable):
        notes.append(f"Left out sites with a minor allele frequency below {min_maf:g} ({rare:,}).")
    where = f"{vcf.path} has {len(usable):,} usable sites{f' in {region.text}' * bool(region.text)}"
    if len(usable) < (count or 1):
        remedy = "Widen `region:`, or lower `count:` or `min_maf:`."
        raise InputError(" ".join([f"{where}, fewer than {count or 1:,}.", *notes, remedy]))
    if count is None and len(usable) > limits.SITES:
        raise InputError(
            f"{where}, more than the limit of {limits.SITES:,}. Give a `count:`, or take whole "
            "genomes with `sites: all`."
        )
    steps = np.linspace(0, len(usable) - 1, count or len(usable)).round().astype(int)
    return Choice(chromosome, usable[steps].tolist(), notes=tuple(notes))


def _survey(
    vcf: VcfFile, region: Region, min_maf: float, columns: Array
) -> tuple[str, Array, Array]:
    """The region's chromosome, each record's position, and whether it passes `min_maf`."""
    text, wanted, first, last = region
    chromosome, positions, common = None, array("q"), array("b")
    spans = [(first, last)] if wanted else []
    for record in vcf.records(wanted, spans):
        if wanted and not (
            bare(record.chromosome) == bare(wanted) and first <= record.position <= last
        ):
            continue
        chromosome = chromosome or record.chromosome
        if record.chromosome != chromosome and bare(record.chromosome) == bare(chromosome):
            raise InputError(
                f"{vcf.path} spells one chromosome in two ways: {chromosome} and "
                f"{record.chromosome}. Rename one:"
                + vcf.piped("awk", _RENAME, f"a={record.chromosome}", f"b={chromosome}", "-")
            )
        if record.chromosome != chromosome:
            raise InputError(
                f"{vcf.path} has several chromosomes ({chromosome}, {record.chromosome}). Choose "
                "one with `region:`, or list `sites:`, or take them all with `crossovers: poisson`."
                " If they are arms of one, list them in `arms:`."
            )
        positions.append(record.position)
        common.append(min_maf == 0 or _minor_frequency(record, columns) >= min_maf)
    if chromosome is None:
        if not (present := vcf.chromosomes()):
            raise InputError(f"{vcf.path} has no records. Give a VCF with phased genotypes.")
        if text != wanted and text in present:  # a contig may be named as chr1:100-200
            return _survey(vcf, Region(text, text), min_maf, columns)
        raise InputError(
            f"{vcf.path} has no records in {text}. `region:` must look like 20 or "
            f"20:1000000-4000000, and the file's chromosomes are: {listed(present, most=30)}."
        )
    return chromosome, np.array(positions), np.array(common, dtype=bool)


def _minor_frequency(record: Record, columns: Array) -> float:
    """The share of called alleles that are not the commonest."""
    if not record.has_genotypes:
        return 0
    # The two lowest bins take the codes of absent (−2) and missing (−1) alleles.
    calls = record.genotypes()[0].take(columns, axis=0)
    counts: list[int] = np.bincount(calls.ravel() + 2)[2:].tolist()
    called = sum(counts)
    return (called - max(counts)) / called if called else 0
