"""From failed tests to the nearest known causes, and the smallest calls that show them."""

from contextlib import suppress
from dataclasses import replace

from wfrecomb.audit import drift_causes, map_causes, meiosis
from wfrecomb.audit.battery import Battery
from wfrecomb.audit.comparison import Comparison, Finding
from wfrecomb.audit.drift import SELFING
from wfrecomb.external.call import Simulator, SimulatorError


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


def _of_meiosis(finding: Finding) -> list[str]:
    biased = [each for each in finding.failures if each.name.startswith(meiosis.SEGREGATION)]
    causes = map_causes.causes(finding.trials) if len(biased) < len(finding.failures) else []
    if biased:
        worst = max(biased, key=lambda each: abs(each.measured - 0.5) / each.se)
        what, share = worst.name.partition(": ")[2], round(100 * worst.measured, 1)
        causes.append(f"unequal segregation, or selection: {share:g}:{100 - share:.3g} for {what}")
    return causes


def _of_populations(findings: list[Finding], meiosis_holds: bool) -> list[str]:
    trials = findings[0].trials
    failures = [each for finding in findings for each in finding.failures]
    selfing = next((each for each in failures if each.name == SELFING), None)
    is_diploid = trials[0].case.model.ploidy == 2
    if not (is_diploid or meiosis_holds):  # a haploid's selfing is read from its crossovers
        selfing = None
    if selfing and abs(selfing.measured) < 5 * selfing.se:
        return [
            "no selfing: the two parents always differ, as with two sexes"
            + ", or with rows paired as diploids" * (not is_diploid)
        ]
    if failures and (cause := drift_causes.cause(trials)):
        return [cause]
    if selfing:
        words = f"selfing in {selfing.measured:.0%} of matings, where chance gives 50%"
        return [words + ", or rows that are not returned in their pairs" * is_diploid]
    return []


def causes(findings: list[Finding], is_idle: bool) -> list[str]:
    of_meiosis, *later = findings
    found = _of_populations(later, not of_meiosis.failures) if later else []
    if is_idle:  # its patterns would only say that no link recombines
        return found or [f"{drift_causes.ONE_FEWER}: at t = 1 it returns the founders"]
    return (_of_meiosis(of_meiosis) if of_meiosis.failures else []) + found


def smallest(findings: list[Finding], battery: Battery, simulator: Simulator) -> Comparison | None:
    """The failure to show, from the first part that has one."""
    if findings[0].failures:
        return _smallest_cross(findings[0], battery, simulator)
    return next((_smallest_population(each) for each in findings if each.failures), None)


def _smallest_population(finding: Finding) -> Comparison:
    def size(each: Comparison) -> int:
        return each.trial.case.founders.size * each.trial.case.t

    plainest = [each for each in finding.failures if each.is_listed] or finding.failures
    least = min(map(size, plainest))
    return _clearest([each for each in plainest if size(each) == least])


def _smallest_cross(finding: Finding, battery: Battery, simulator: Simulator) -> Comparison:
    """Try the clearest failure on its own links, and then with a neighbour on either side."""
    clearest = _clearest(finding.failures)
    rho, links = tuple(clearest.trial.case.model.rho.tolist()), clearest.links or (0,)
    first, stop = links[0], links[-1] + 1
    with suppress(SimulatorError):  # the verdict stands, even if it cannot take so short a map
        for piece in dict.fromkeys(
            [rho[first:stop], rho[max(first - 1, 0) : stop], rho[first : stop + 1]]
        ):
            if len(piece) < len(rho):
                found = meiosis.comparisons(battery.run(battery.cross(piece), simulator))
                if failures := replace(finding, comparisons=found).failures:
                    return _clearest(failures)
    return clearest
