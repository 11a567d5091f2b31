"""What the tests rely on: a seed decides the answer, another changes it, and sizes are right."""

from dataclasses import dataclass, replace

import numpy as np

from wfrecomb.audit.battery import Battery
from wfrecomb.audit.causes.drift import SIZE_SHIFTS
from wfrecomb.external.call import SEEDS, Call
from wfrecomb.external.simulator import Simulator
from wfrecomb.model import Array

# 25 copies each of 16 haplotypes: under random mating, two right answers agree, even sorted, with a
# chance below 1e-15. The last site has one allele, where any mutation shows.
_FOUNDERS = np.repeat(np.indices((2, 2, 2, 2, 1)).reshape(5, -1).T, 25, axis=0)
_RHO = 0.2, 0.05, 0.3, 0.1
# Neighbours, the ends of the range, and seeds that differ only in their high bits.
_SEEDS = 1, 2, 3, 1 + 2**8, 1 + 2**16, 1 + 2**24, 1 + 2**30, SEEDS - 1, SEEDS
# However the parents are chosen, a cross has a recombinant with a chance above 1/5, and so do two
# answers differ. So many crosses in a row fail to with a chance below 1e-15.
_PROOFS = 160
_SIZES, _LAST = {2: 12, 3: 20, 5: 16}, 6


@dataclass(frozen=True)
class Flaw:
    cause: str | None = None
    call: str = ""  # that shows it
    why_no_tests: str = ""
    is_idle: bool = False  # whether it returned the founders


def _same_genomes(answer: Array, founders: Array) -> bool:
    return sorted(answer.tolist()) == sorted(founders.tolist())


def _seeds(simulator: Simulator, battery: Battery, any_mating: bool) -> Flaw:
    case, cross = battery.case(battery.on(_RHO), _FOUNDERS, 1, 1, "fixed"), battery.crosses[0]
    proofs = range(1, _PROOFS + 1)

    def code(*seeds: int) -> str:
        return f"[{case.call(1).code('seed')} for seed in {seeds}]"

    def always_agree(gap: int) -> bool:
        """Under an odd mating, such as one couple's, two right answers can well be the same."""
        for i in proofs:
            call = cross.call(i)
            first = replace(call, seed=i + (i - 1) // gap * gap)  # no seed is in two pairs
            second = replace(call, seed=(first.seed + gap - 1) % SEEDS + 1)
            if not np.array_equal(simulator(first), simulator(second)):
                return False
        return True

    def is_idle(call: Call) -> bool:
        return _same_genomes(simulator(call), call.founders)

    answers = {seed: simulator(case.call(seed)) for seed in _SEEDS}
    founders = case.call(1).founders
    seems_idle = all(_same_genomes(each, founders) for each in answers.values())
    if seems_idle and all(is_idle(cross.call(seed)) for seed in proofs):
        return Flaw(is_idle=True)
    first: dict[bytes, int] = {}
    for seed, answer in answers.items():
        earlier = first.setdefault(answer.tobytes(), seed)
        if earlier != seed and (not any_mating or always_agree(seed - earlier)):
            cause = f"an ignored seed: the seeds {earlier} and {seed} give the same answer"
            return Flaw(cause, code(earlier, seed), "the tests need independent calls")
    for seed in _SEEDS[:3]:
        if not np.array_equal(simulator(case.call(seed)), answers[seed]):
            return Flaw("an ignored seed: the same call gives two answers", code(seed, seed))
    return Flaw()


def _sizes(simulator: Simulator, battery: Battery) -> Flaw | None:
    """Any other wrong number of rows stops the audit later, with its call."""
    case = battery.case(battery.on(_RHO, _SIZES), _FOUNDERS[::50], _LAST + 1, 1, "fixed")
    call, times = case.call(1), range(1, _LAST + 1)
    found = [simulator.rows_returned(replace(call, t=t)) for t in times]
    for words, shift in SIZE_SHIFTS.items():
        if found == [case.sizes[shift(t)] for t in times]:
            due = [case.sizes[t] for t in times]
            cause = f"{words}: generations 1 to {_LAST} have {found} genomes, and should have {due}"
            code = f"[len({call.code(t='t')}) for t in range(1, {_LAST + 1})]"
            return Flaw(cause, code, "the tests need answers of the right size")
    return None


def check(simulator: Simulator, battery: Battery, only_meiosis: bool) -> Flaw:
    if battery.law.sizes and not only_meiosis and (flaw := _sizes(simulator, battery)):
        return flaw
    return _seeds(simulator, battery, only_meiosis or not battery.law.mates_at_random)
