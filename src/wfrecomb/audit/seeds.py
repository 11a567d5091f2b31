"""A seed must decide the answer, and another seed must change it."""

from dataclasses import dataclass

import numpy as np

from wfrecomb.external.call import SEEDS, Call, Simulator

# 25 copies each of 16 haplotypes: two right answers agree, even sorted, with a chance below 1e-15.
# The last site has one allele, where any mutation shows.
_FOUNDERS = np.repeat(np.indices((2, 2, 2, 2, 1)).reshape(5, -1).T, 25, axis=0)
_RHO = np.array([0.2, 0.05, 0.3, 0.1])
# Neighbours, the ends of the range, and seeds that differ only in their high bits.
_SEEDS = 1, 2, 3, 1 + 2**8, 1 + 2**16, 1 + 2**24, 1 + 2**30, SEEDS - 1, SEEDS


@dataclass(frozen=True)
class Seeding:
    fault: str | None = None
    call: str = ""  # that shows it
    repeats_itself: bool = False  # so that calls are no independent samples
    is_idle: bool = False  # whether it returned the founders


def check(simulator: Simulator) -> Seeding:
    def answer(seed: int) -> bytes:
        return simulator(Call(_FOUNDERS, _RHO, 1, seed)).tobytes()

    def code(*seeds: int) -> str:
        return f"[{Call(_FOUNDERS, _RHO, 1, 1).code('seed')} for seed in {seeds}]"

    answers = {seed: answer(seed) for seed in _SEEDS}
    genomes = np.frombuffer(b"".join(answers.values()), np.int64).reshape(-1, *_FOUNDERS.shape)
    if all(sorted(each.tolist()) == _FOUNDERS.tolist() for each in genomes):
        return Seeding(is_idle=True)
    first: dict[bytes, int] = {}
    for seed, given in answers.items():
        if (earlier := first.setdefault(given, seed)) != seed:
            fault = f"an ignored seed: the seeds {earlier} and {seed} give the same answer"
            return Seeding(fault, code(earlier, seed), repeats_itself=True)
    for seed in _SEEDS[:3]:
        if answer(seed) != answers[seed]:
            return Seeding("an ignored seed: the same call gives two answers", code(seed, seed))
    return Seeding()
