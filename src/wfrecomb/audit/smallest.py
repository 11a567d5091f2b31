"""The failure that a report shows, on as small a call as can be found."""

from contextlib import suppress
from dataclasses import replace

from wfrecomb.audit import meiosis
from wfrecomb.audit.battery import Battery
from wfrecomb.audit.comparison import Comparison, Finding
from wfrecomb.external.call import SimulatorError
from wfrecomb.external.impossible import Impossible, broken_link
from wfrecomb.external.simulator import Simulator


def _clearest(failures: list[Comparison]) -> Comparison:
    """Of those that are always listed, if there are any: they are in the plainest terms."""
    return min(
        failures,
        key=lambda each: (
            not each.is_listed,
            len(each.links) > 1,
            each.witness is None,
            -abs(each.measured - each.expected) / each.se,
        ),
    )


def _of_populations(finding: Finding) -> Comparison:
    def size(each: Comparison) -> int:
        return each.trial.case.N * each.trial.case.t

    plainest = [each for each in finding.failures if each.is_listed] or finding.failures
    least = min(map(size, plainest))
    return _clearest([each for each in plainest if size(each) == least])


def _of_crosses(finding: Finding, battery: Battery, simulator: Simulator) -> Comparison:
    """Try the clearest failure on its own links, and then with a neighbour on either side."""
    clearest = _clearest(finding.failures)
    model, links = clearest.trial.case.model, clearest.links or (0,)
    first, last = links[0], links[-1] + 1
    pieces = (first, last), (max(first - 1, 0), last), (first, min(last + 1, model.n))
    with suppress(SimulatorError):  # the verdict stands, even if it cannot take so short a map
        for left, right in dict.fromkeys(pieces):
            if right - left < model.n:
                cross = battery.cross(model.marginal(range(left, right + 1)))
                found = meiosis.comparisons(*battery.run([cross], simulator))
                if failures := replace(finding, comparisons=found).failures:
                    return _clearest(failures)
    return clearest


def failure(
    findings: list[Finding], battery: Battery, simulator: Simulator
) -> Comparison | Impossible | None:
    """A row that cannot be, or else a wrong mean from the first part that has one."""
    for each in (each for finding in findings for each in finding.failures if each.witness):
        if 0 in each.trial.case.model.rho[list(each.links)] and each.witness:
            call = each.trial.case.call(each.witness)
            if found := broken_link(call, simulator(call)):
                return simulator.shrunk(found, broken_link)
    if findings[0].failures:
        return _of_crosses(findings[0], battery, simulator)
    return next((_of_populations(each) for each in findings if each.failures), None)
