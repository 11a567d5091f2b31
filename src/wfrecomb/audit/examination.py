"""An audit from beginning to end: seeds and sizes, the three parts, and then the diagnosis."""

from wfrecomb.audit import diagnosis, parts, preflight, smallest
from wfrecomb.audit.battery import Battery
from wfrecomb.audit.result import Report, Result, finding_text
from wfrecomb.external.call import SimulatorError
from wfrecomb.external.simulator import Simulator


def examine(simulator: Simulator, battery: Battery, level: float, only_meiosis: bool) -> Result:
    report = Report(simulator, battery, level, preflight.check(simulator, battery, only_meiosis))
    if report.flaw.why_no_tests:
        return report.result()
    try:
        for finding in parts.findings(simulator, battery, level, only_meiosis):
            report.findings.append(finding)
    except SimulatorError as error:
        if not report.findings:
            raise
        finished = report.findings[0]
        raise SimulatorError(
            f"{error}\n\nOne part had finished. To ask for it alone, set `only` to meiosis.\n"
            f"{finding_text(finished, with_table=bool(finished.failures))}"
        ) from error.__cause__
    if report.flaw.is_idle or any(each.failures for each in report.findings):
        report.diagnosis = diagnosis.of(report.findings, battery, simulator, report.flaw.is_idle)
        report.shown_by = smallest.failure(report.findings, battery, simulator)
    return report.result()
