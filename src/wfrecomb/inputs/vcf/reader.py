"""A population from the phased genotypes of a VCF or BCF file."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from wfrecomb.errors import InputError, suggestion
from wfrecomb.inputs.chromosomes import bare, listed
from wfrecomb.inputs.population import Population
from wfrecomb.inputs.text.decoding import read_text
from wfrecomb.inputs.vcf.calls import Calls
from wfrecomb.inputs.vcf.file import Sampled, VcfFile, spans_around
from wfrecomb.inputs.vcf.record import Record, Site
from wfrecomb.inputs.vcf.sites import Choice, choose_in_regions, choose_listed
from wfrecomb.model import Array, Haplotypes
from wfrecomb.model.genome import Sites

UNRELATED_PHASES = (
    "A VCF does not say which copies of different chromosomes came from one parent. Each sample's "
    "first copies were taken for one genome, and its second copies for the other."
)


def read_vcf(
    path: Path,
    *,
    sites: Sequence[int | str] | None = None,
    region: str | Sequence[str] | None = None,
    count: int | None = None,
    min_maf: float = 0.0,
    samples: Sequence[str] | None = None,
    male_samples: Sequence[str] | None = None,
    drop_incomplete: bool = False,
    several: bool = False,
    arms: Sequence[Sequence[str]] = (),
    paired: bool = False,
    is_x: Callable[[Sequence[str]], bool] = lambda _: False,
) -> Population:
    """Counts of the haplotypes at the chosen sites, in position order. Allele 0 is REF.

    The sites may lie on `several` chromosomes, or else must lie on one. `arms` come together.
    One pass chooses the sites and a second reads their genotypes, so no others are kept.

    If `paired`, rows 2i and 2i + 1 are a sample. `is_x` tells from the chromosomes' names whether
    the sites are on the X, of which a male has one copy, however it is written.
    """
    if sites is not None and (region is not None or count is not None or min_maf):
        raise InputError(f"{path}: give either `sites:`, or `region:`, `count:` and `min_maf:`.")
    vcf = VcfFile.open(path)
    columns, male = sample_columns(vcf, samples), None
    if male_samples is not None:
        male = np.isin(columns, sample_columns(vcf, male_samples, "male_samples"))
    if sites is not None:
        choices = choose_listed(vcf, sites)
    else:
        regions = [region] if isinstance(region, str) else region
        choices = choose_in_regions(vcf, regions, several, count, min_maf, columns)
    for group in ([bare(arm) for arm in each] for each in arms):
        at = [i for i, each in enumerate(choices) if bare(each.chromosome) in group]
        joined = [choices.pop(i) for i in reversed(at)]
        start = min(at, default=0)
        choices[start:start] = sorted(joined, key=lambda each: group.index(bare(each.chromosome)))
    names, notes = (
        [each.chromosome for each in choices],
        [n for each in choices for n in each.notes],
    )
    if len(choices) > 1:
        if not several:
            raise InputError(
                f"{path}: the sites lie on several chromosomes ({listed(names)}), which a single "
                "crossover cannot assort. Set `crossovers: poisson`, or choose them on one."
            )
        notes.append(UNRELATED_PHASES)

    total = sum(len(each.positions) for each in choices)
    calls = Calls(vcf, columns, total, drop_incomplete, is_x(names), male)
    for choice in choices:
        calls.begin_chromosome()
        for record in _chosen_records(vcf, choice):
            calls.add(record)
    if len(calls.sites) != calls.total:
        raise InputError(f"{path} changed while it was read, or its index is wrong. Rebuild that.")

    places = [(names.index(site.chromosome), site.position) for site in calls.sites]
    order = sorted(range(len(places)), key=places.__getitem__)
    chosen = [calls.sites[i] for i in order]
    alleles, sexes = calls.individuals() if paired else (calls.haplotypes(), None)
    named, chromosomes, positions = zip(
        *((site.alleles, site.chromosome, site.position) for site in chosen), strict=True
    )
    shape, site_names = tuple(map(len, named)), _site_names(chosen)
    longer = [name for name, x in zip(site_names, named, strict=True) if max(map(len, x)) > 1]
    if longer and count:
        notes.append(f"Chose sites that are not SNPs ({len(longer):,}): {listed(longer, most=5)}.")
    founders = Haplotypes(alleles[:, order], np.ones(len(alleles), dtype=np.int64), shape, sexes)
    return Population(
        founders if paired else founders.merged(),
        Sites(named, site_names, chromosomes, positions),
        (*notes, *calls.notes(paired)),
        calls.names if paired else (),
    )


def name_files(
    folder: Path, keys: Mapping[str, Any], samples: Callable[[], list[str]]
) -> dict[str, str]:
    """Those of the `keys` that give a file of sites or of samples, with its name.

    `samples` gives those of the VCF.
    """
    lists = {key: keys.get(key) or [] for key in ("sites", "samples", "male_samples")}
    files = {key: each[0] for key, each in lists.items() if len(each) == 1}
    files = {key: name for key, name in files.items() if os.path.isfile(folder / name)}  # noqa: PTH113
    # Samples are often named after the files of their reads.
    for key in files.keys() - {"sites"}:
        if files[key] in samples():
            del files[key]
    return files


def read_names(path: Path, join: str | None) -> list[str]:
    """One name a line. With `join`, a line may have it in parts, as a chromosome and a position."""
    lines = (line.replace('"', "").strip(" \t,;") for line in read_text(path).split("\n"))
    names = [line for line in lines if line and not line.startswith("#")]
    if join:
        return [re.sub(r"[\s,;]+(?=\d+$)", join, name) for name in names]
    return [name.partition("\t")[0] for name in names]  # a panel goes on with populations


def sample_columns(vcf: Sampled, samples: Sequence[str] | None, key: str = "samples") -> Array:
    if samples is None:
        return np.arange(len(vcf.samples))
    if not samples:
        raise InputError(f"{vcf.path}: `{key}:` is empty. Name some, or leave it out.")
    column = {name: i for i, name in enumerate(vcf.samples)}
    for name, times in Counter(samples).items():
        if name not in column:
            raise InputError(
                f"{vcf.path} has no sample '{name}', named in `{key}:`. "
                + suggestion(name, vcf.samples)
            )
        if times > 1:
            raise InputError(f"{vcf.path}: `{key}:` names '{name}' {times} times. List it once.")
    return np.array(sorted(column[name] for name in samples))


def _chosen_records(vcf: VcfFile, choice: Choice) -> Iterator[Record]:
    positions, remaining = set(choice.positions), len(choice.positions)
    for record in vcf.records(choice.chromosome, spans_around(positions)):
        if record.position not in positions or record.chromosome != choice.chromosome:
            continue
        if not choice.exact or record.site in choice.exact:
            yield record
            remaining -= 1
        if not remaining:
            return


def _site_names(sites: Sequence[Site]) -> tuple[str, ...]:
    """The ID where it tells the site from the others, else the location."""
    ids, places = Counter(site.id for site in sites), Counter(site.place for site in sites)

    def name(site: Site) -> str:
        if site.id and ids[site.id] == 1:
            return site.id
        return site.place if places[site.place] == 1 else f"{site.place}:{site.change}"

    return tuple(map(name, sites))
