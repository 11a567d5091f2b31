"""`simulate.mosaic` against a plain compiled simulator and SLiM, and by the number of SNPs.

Times are of the processor, so that other work on the machine counts for little.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks import peers, plain_mosaic
from benchmarks.timing import Timer, alternately, duration, print_table, ratio_cells, verdict
from wfrecomb import Model, simulate
from wfrecomb.model import Haplotypes, as_counts
from wfrecomb.model.records.bits import Bits, tiles_of
from wfrecomb.simulate.mosaic.engine import Engine, Sample
from wfrecomb.simulate.rng.streams import Block

HAPLOTYPES, N, T, MORGANS, SNPS = 200, 2000, 60, 2.8, 10**6
_REPLICATES = 20
_SLIM = f"""
initialize() {{
    initializeTreeSeq();
    initializeMutationRate(0);
    initializeMutationType("m1", 0.5, "f", 0.0);
    initializeGenomicElementType("g1", m1, 1.0);
    initializeGenomicElement(g1, 0, 99999999);
    initializeRecombinationRate({MORGANS}e-8);
}}
1 early() {{ sim.addSubpop("p1", {N // 2}); }}
{T} late() {{ sim.treeSeqOutput("out.trees"); }}
"""


def design(sites: int) -> tuple[Model, Haplotypes]:
    shape = 1, tiles_of(sites), HAPLOTYPES
    words = np.random.default_rng(1).integers(2**64, size=shape, dtype=np.uint64)
    z0 = Haplotypes(Bits(words, np.arange(HAPLOTYPES), sites), [N // HAPLOTYPES] * HAPLOTYPES)
    return Model(np.full(sites - 1, MORGANS / (sites - 1)), "poisson", 2), z0


def _processor_time() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def cpu_timer(call, units: int = 1, warm_up: bool = True) -> Timer:
    if warm_up:
        call()

    def measure() -> float:
        start = _processor_time()
        call()
        return (_processor_time() - start) / units

    return measure


def _rivals(folder: Path):
    model, z0 = design(SNPS)
    options = {"replicates": _REPLICATES, "seed": 1, "generations": [T]}
    engine, block = Engine(model, as_counts(model, z0), [Sample(T)]), Block(1, 0, _REPLICATES)
    # An answer that holds all replicates also pays the system for fresh memory.
    calls = {
        "one after another": lambda: sum(1 for _ in engine.replicates(block)),
        f"{_REPLICATES} in one answer": lambda: simulate.mosaic(model, z0, T, **options),
    }
    ours = [cpu_timer(call, _REPLICATES) for call in calls.values()]
    plain = plain_mosaic.by_site(z0.alleles[:, :]), z0.weights, MORGANS, T
    (folder / "model.slim").write_text(_SLIM)
    slim = [peers.interpreter("slim").with_name("slim"), "-s", "1", "-l", "0", "model.slim"]
    rivals = {
        "A plain compiled simulator": (lambda: plain_mosaic.counts(1, *plain), 1 / 0.7),
        "SLiM, the tree sequence alone": (
            lambda: subprocess.run(slim, cwd=folder, check=True, capture_output=True),
            10,
        ),
    }
    times = alternately(*ours, *(cpu_timer(call) for call, _ in rivals.values()))
    for (name, (_, target)), theirs in zip(rivals.items(), times[len(ours) :], strict=True):
        for way, mine in zip(calls, times, strict=False):
            ratios, medians = theirs / mine, (duration(np.median(x)) for x in (mine, theirs))
            met = verdict(np.median(ratios) >= target)
            yield name, way, *medians, *ratio_cells(ratios), f"{target:.3g}×", met


def _by_sites():
    """One genome of generation 60 is sampled to time evolving; counting it is taken off."""
    for sites in (10**3, 10**5, 10**6, 10**7):
        model, z0 = design(sites)
        z0, timers = as_counts(model, z0), []
        for sample in (Sample(T, 1), Sample(0, 1), Sample(T)):
            engine = Engine(model, z0, [sample])
            timers.append(cpu_timer(lambda e=engine: [0 for _ in e.replicates(Block(1, 0, 4))], 4))
        one, nothing, whole = np.median(alternately(*timers), axis=1)
        yield f"{sites:,}", duration(one - nothing), duration(whole - one + nothing)


def _peak_memory() -> float:
    code = (
        "from benchmarks.whole_genomes import *; model, z0 = design(10**7);"
        "simulate.mosaic(model, z0, T, replicates=2, generations=[0, T])"
    )
    usage = os.wait4(subprocess.Popen([sys.executable, "-c", code]).pid, 0)[2]
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def report() -> None:
    peak = _peak_memory()  # first, since a child starts with its parent's peak
    print(
        f"\nWhole genomes: {HAPLOTYPES} founder haplotypes, N = {N:,}, t = {T}, {MORGANS} Morgans "
        f"and {SNPS:,} SNPs. Processor time of one replicate."
    )
    with tempfile.TemporaryDirectory() as folder:
        header = "Rival", "Replicates", "Ours", "Theirs", "Ratio", "Spread", "Target", ""
        print_table(header, _rivals(Path(folder)))
    print_table(("SNPs", "Evolving", "Counting"), _by_sites())
    print(f"\n10⁷ SNPs take {peak / 1e9:.2f} GB at most. Target 2 GB: {verdict(peak < 2e9)}.")


if __name__ == "__main__":
    report()
