"""The keys of a sweep that is held against a real experiment."""

import math
from pathlib import Path
from typing import Annotated, Any

from wfrecomb.config.fields import Section, Several, Text, real, whole
from wfrecomb.inputs.genomes.panel import checksum

_EXPERIMENTS = 999
_UNFIT = {"t", "length", "n", "follow", "simulator", "control", "engines", "keep", "lineages"}


class LeaveOut(Section):
    """What is not tested."""

    chromosomes: Several[Text] | None = None
    sites: Several[Text] | None = None
    """By ID, or as chromosome:position."""
    samples: Several[Text] | None = None
    """In a pedigree, their descendants go with them."""


class Observed(Section):
    """A real experiment, to be held against the sweep's model."""

    file: str
    """Pools as a sync file or a VCF with AD, or individuals as a VCF or a table of genotypes."""
    samples: str | None = None
    """A table with the columns sample, replicate, generation and genomes. A pedigree needs none."""
    level: Annotated[float, real(1e-6, 0.5)] = 0.05
    """The chance that each claim is refuted if the experiment was neutral."""
    min_depth: Annotated[int, whole(0, 10**6)] = 0
    """Test only the sites that have so many reads, or called genomes, in every sample."""
    leave_out: LeaveOut = LeaveOut()

    def checksums(self, folder: Path) -> dict[str, str]:
        return {name: checksum(folder / name) for name in (self.file, self.samples) if name}

    def check(self, preset: str | None, has_pedigree: bool, models: int, experiments: int) -> None:
        """That it fits the sweep's other keys."""
        if not (self.samples or has_pedigree):
            raise ValueError(
                "observed needs `samples:`, a table with the columns sample, replicate and "
                "generation."
            )
        if preset not in (None, "coupled", "observed"):
            raise ValueError(
                f"no real founders are `{preset}`. Give theirs, or `initial: observed`."
            )
        if preset == "observed" and has_pedigree:
            raise ValueError(
                "a pedigree needs its founders' haplotypes. Give a vcf, or for two inbred lines "
                "`initial: coupled` and `pairs: inbred`."
            )
        if models > 1:
            raise ValueError("with observed, only N can have several values. Split the sweep.")
        if experiments < (least := math.ceil(2 / self.level - 1e-9) - 1):
            raise ValueError(
                f"{experiments:,} neutral experiments cannot reach the level {self.level:g}. Raise "
                f"replicates to {least:,} or more."
            )


def with_defaults(sweep: dict[str, Any]) -> dict[str, Any]:
    """The keys of a sweep that has `observed`, checked for those that cannot go with it."""
    for key in sorted(_UNFIT & {key for key, value in sweep.items() if value is not None}):
        why = "The samples give the generations. " * (key == "t")
        raise ValueError(f"{key} cannot go with observed. {why}Remove {key}.")
    if not (initial := sweep.get("initial")):
        raise ValueError(
            "observed needs the founders. Give their haplotypes, as in `initial: {vcf: "
            "founders.vcf}`; or `initial: coupled` for a cross of two inbred lines; or `initial: "
            "observed` if the haplotypes are unknown."
        )
    if isinstance(initial, dict) and "vcf" in initial:
        has_choice = initial.keys() & {"sites", "region", "count", "min_maf"}
        sweep = sweep if has_choice else sweep | {"initial": initial | {"sites": "all"}}
    defaults: dict[str, Any] = {"replicates": _EXPERIMENTS}
    if initial == "observed" and not sweep.keys() & {"rho", "map", "rate"}:
        defaults |= {"rho": "inf", "crossovers": "poisson"}
    return defaults | sweep
