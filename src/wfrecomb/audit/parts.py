"""The three parts of an audit. Every statistical test that can refute a simulator is here."""

from collections.abc import Iterator

from wfrecomb.audit import drift, linkage, meiosis
from wfrecomb.audit.battery import Answer, Battery
from wfrecomb.audit.comparison import Finding

_PARTS = 3  # which share the level evenly


def findings(
    answer: Answer, battery: Battery, level: float, only_meiosis: bool = False
) -> Iterator[Finding]:
    """Of meiosis, drift and linkage."""
    share = level if only_meiosis else level / _PARTS
    yield meiosis.judge(battery.run(battery.crosses, answer), share)
    if only_meiosis:
        return
    pedigrees = battery.run(battery.pedigrees, answer)
    populations = battery.run(battery.populations, answer)
    yield drift.judge(populations, pedigrees, share)
    two_haploids = battery.run(battery.two_haploids, answer)
    second_generations = battery.run(battery.second_generations, answer)
    yield linkage.judge(populations, two_haploids, second_generations, share)
