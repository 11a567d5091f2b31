"""What a neutral experiment costs beside the bare engine, with its reads and its statistics.

    python -m benchmarks.observed [SITES]

Three replicates of 1,000 genomes are pooled in generation 60, and in 20 and 40 too.
"""

import resource
import sys
import time

import numpy as np

from wfrecomb import Model
from wfrecomb.experiments import NEUTRAL
from wfrecomb.experiments.experiment import Setting
from wfrecomb.experiments.observed.study import Group, Study
from wfrecomb.experiments.scope import Scope
from wfrecomb.model.populations import founding
from wfrecomb.simulate.mosaic.engine import Engine, Sample
from wfrecomb.simulate.observing import in_equilibrium
from wfrecomb.simulate.rng.streams import Block
from wfrecomb.store.journal import journal_line

N, REPLICATES, FOUNDERS, MORGANS, DEPTH, EXPERIMENTS = 1000, 3, 200, 2.8, 50, 8


def seconds(work):
    """Of the processor, for one experiment."""
    start = time.process_time()
    work(Block(0, 0, EXPERIMENTS))
    return (time.process_time() - start) / EXPERIMENTS


def compare(model, founders, start, times):
    random, sites = np.random.default_rng(1), len(start)
    groups = tuple(Group("", r, t, N // 2, N) for r in range(REPLICATES) for t in times)
    depths = random.poisson(DEPTH, (len(groups), sites)).astype(np.int32)
    counts = random.binomial(depths, start).astype(np.int32)
    places = np.zeros(sites, int), np.linspace(0, MORGANS, sites), np.zeros(0, int)
    study = Study(groups, counts, depths, True, start, True, *places, np.zeros(sites, bool))
    setting = Setting(model, N, times, founders, Scope(sites - 1), 0, study=study)
    engine = Engine(model, founding(model, founders, N), [Sample(t) for t in times])
    works = (
        lambda block: sum(1 for _ in engine.replicates(Block(0, 0, REPLICATES * len(block)))),
        lambda block: journal_line("", range(1), NEUTRAL.measure(setting, block)),
    )
    # In turns, and the best of each: the first compiles, and other work may disturb any.
    bare, whole = np.min([[seconds(work) for work in works] for _ in range(4)], axis=0)
    print(f"Pools in {times}: {whole:.3f} s, {whole / bare:.2f} times the engine's {bare:.3f} s")


if __name__ == "__main__":
    sites = int(float(sys.argv[1])) if sys.argv[1:] else 10**6
    start = np.random.default_rng(0).beta(0.5, 1, sites).clip(0.01, 0.99)
    model = Model(np.full(sites - 1, MORGANS / sites), "poisson", 2)
    founders = in_equilibrium(start, FOUNDERS)
    for times in ((60,), (20, 40, 60)):
        compare(model, founders, start, times)
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.1f} GB")
