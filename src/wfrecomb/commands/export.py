"""wfrecomb export: the genomes of one replicate of a sweep, for other programs."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from wfrecomb import __version__, simulate
from wfrecomb.commands.phased_vcf import in_blocks, vcf_text
from wfrecomb.errors import InputError
from wfrecomb.experiments.experiment import Setting
from wfrecomb.inputs.chromosomes import listed
from wfrecomb.model import Haplotypes, limits
from wfrecomb.model.genome import Sites
from wfrecomb.model.records.pedigree import OwnGenomes
from wfrecomb.pipeline.project import load_project
from wfrecomb.report.terminal import say, tell
from wfrecomb.simulate.genomes import sampled
from wfrecomb.simulate.request import Request

Value = TypeVar("Value")

_ENDINGS = ".trees", ".vcf", ".vcf.gz"


def _one(flag: str, given: Value | None, offered: Sequence[Value]) -> Value:
    if given in offered or (given is None and len(offered) == 1):
        return offered[0] if given is None else given
    problem = "the config has several" if given is None else f"the config has no {given}"
    raise InputError(f"--{flag}: {problem}. Choose one of {listed(map(str, offered), most=20)}.")


def export(
    config: Path,
    file: Path,
    sweep: str | None,
    N: int | None,
    rho: str | None,
    t: int | None,
    replicate: int,
    individuals: int | None,
) -> None:
    if not file.name.endswith(_ENDINGS):
        raise InputError(f"{file} must end in {', '.join(_ENDINGS)}, which gives its format.")
    if file.exists():
        raise InputError(f"{file} already exists. Give another name, or remove it.")
    if not file.parent.is_dir():
        raise InputError(f"There is no folder {file.parent}. Make it, or give another.")
    project = load_project([config])
    plan = project.plans[_one("sweep", sweep, list(project.plans))]
    grid, *others = plan.grids
    if others or not isinstance(sites := grid.family.genome, Sites) or plan.sweep.control:
        raise InputError(
            f"The sweep {plan.name} must have sites, one value of n and of each option, and no "
            "control. Copy it with just the model that you want."
        )
    for note in grid.family.notes:
        tell(f"Note: {note}")
    setting = grid.setting(_one("N", N, grid.N), _one("rho", rho, grid.family.labels))
    t = grid.t[-1] if t is None else t
    with tempfile.TemporaryDirectory(dir=file.parent) as scratch:
        write = _write_trees if file.suffix == ".trees" else _write_vcf
        count = write(
            Path(scratch, file.name), setting, sites, t, plan.seed, replicate, individuals
        )
        Path(scratch, file.name).replace(file)
    say(
        f"Wrote {count:,} individuals of generation {t:,} in replicate {replicate:,}, at "
        f"{setting.n + 1:,} sites, to {file}."
    )


def _founders(setting: Setting) -> Haplotypes:
    """With weights of 1, haplotypes that are dealt out would pass for a pedigree's founders."""
    is_dealt = setting.pedigree and not isinstance(setting.z0, OwnGenomes)
    return replace(setting.z0, weights=setting.z0.weights * (2 if is_dealt else 1))


def _write_trees(
    file: Path, setting: Setting, sites: Sites, t: int, seed: int, replicate: int, size: int | None
) -> int:
    trees = simulate.tree_sequence(
        setting.model,
        _founders(setting),
        t,
        replicate=replicate,
        seed=seed,
        individuals=size,
        positions=sites,
        pedigree=setting.pedigree,
    )
    trees.dump(file)
    return int(trees.num_individuals)


def _write_vcf(
    file: Path, setting: Setting, sites: Sites, t: int, seed: int, replicate: int, size: int | None
) -> int:
    request = Request.of(setting.model, t, 1, seed, [t], limits.GENOME_SITES)
    engine, block = sampled(request, _founders(setting), replicate, size, setting.pedigree)
    [seen], copies = engine.replicates(block), engine.copies()
    genomes = engine.genotypes(seen, 0)
    genomes = genomes.rows((np.arange(len(genomes) // len(copies)) < copies[:, None]).ravel())
    source = f"wfrecomb {__version__}, seed {seed}, replicate {replicate}, generation {t}"
    pieces = vcf_text(genomes, copies, engine.who()[0], sites, setting.model.rho, source)
    with file.open("wb") as out:
        out.writelines(in_blocks(pieces) if file.suffix == ".gz" else pieces)
    return len(copies)
