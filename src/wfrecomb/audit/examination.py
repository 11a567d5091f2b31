"""An audit from beginning to end: seeds, meiosis, drift and linkage, and then the diagnosis."""

from collections.abc import Iterator

from wfrecomb.audit import diagnosis, drift, linkage, meiosis, seeds
from wfrecomb.audit.battery import Battery
from wfrecomb.audit.comparison import Finding
from wfrecomb.audit.result import Report, Result, finding_text
from wfrecomb.external.call import Simulator, SimulatorError

_PARTS = 3  # which share the level evenly


def findings(
    simulator: Simulator, battery: Battery, level: float, only_meiosis: bool = False
) -> Iterator[Finding]:
    """Of meiosis, drift and linkage. Every test that can refute a right simulator is here."""
    share = level if only_meiosis else level / _PARTS
    yield meiosis.judge([battery.run(case, simulator) for case in battery.crosses], share)
    if not only_meiosis:
        selfing = battery.run(battery.selfing, simulator)
        populations = [battery.run(case, simulator) for case in battery.populations]
        yield from (part.judge(populations, selfing, share) for part in (drift, linkage))


def examine(simulator: Simulator, battery: Battery, level: float, only_meiosis: bool) -> Result:
    report = Report(simulator, battery, level, seeds.check(simulator))
    if report.seeding.repeats_itself:
        return report.result()
    try:
        for finding in findings(simulator, battery, level, only_meiosis):
            report.findings.append(finding)
    except SimulatorError as error:
        if not report.findings:
            raise
        [finished] = report.findings
        raise SimulatorError(
            f"{error}\n\nOne part had finished. To ask for it alone, set `only` to meiosis.\n"
            f"{finding_text(finished, with_table=bool(finished.failures))}"
        ) from error.__cause__
    report.causes = diagnosis.causes(report.findings, report.seeding.is_idle)
    report.shown_by = diagnosis.smallest(report.findings, battery, simulator)
    return report.result()
