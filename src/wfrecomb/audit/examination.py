"""An audit from beginning to end: seeds, meiosis, drift and linkage, and then the diagnosis."""

from wfrecomb.audit import diagnosis, drift, linkage, meiosis, seeds
from wfrecomb.audit.battery import Battery
from wfrecomb.audit.drift_causes import ONE_FEWER
from wfrecomb.audit.result import Report, Result, finding_text
from wfrecomb.external.call import Simulator, SimulatorError

_PARTS = 3  # which share the level evenly


def examine(simulator: Simulator, battery: Battery, level: float, only_meiosis: bool) -> Result:
    seeding = seeds.check(simulator)
    report = Report(simulator, battery, level, seeding)
    if seeding.repeats_itself:
        return report.result()
    share = level if only_meiosis else level / _PARTS
    crosses = [battery.run(case, simulator) for case in battery.crosses]
    report.findings.append(of_meiosis := meiosis.judge(crosses, share))
    if not only_meiosis:
        try:
            selfing = battery.run(battery.selfing, simulator)
            populations = [battery.run(case, simulator) for case in battery.populations]
        except SimulatorError as error:
            raise SimulatorError(
                f"{error}\n\nOne part had finished, and `only meiosis` asks for it alone.\n"
                f"{finding_text(of_meiosis, with_table=bool(of_meiosis.failures))}"
            ) from error.__cause__
        later = [part.judge(populations, selfing, share) for part in (drift, linkage)]
        report.findings += later
        report.causes += diagnosis.of_populations(later, populations, not of_meiosis.failures)
    if seeding.is_idle:
        report.causes = report.causes or [f"{ONE_FEWER}: at t = 1 it returns the founders"]
    elif of_meiosis.failures:
        report.causes[:0] = diagnosis.of_meiosis(of_meiosis, crosses)
    if of_meiosis.failures:
        report.shown_by.append(diagnosis.smallest_cross(of_meiosis, battery, simulator))
    elif refuted := [finding for finding in report.findings if finding.failures]:
        report.shown_by.append(diagnosis.smallest(refuted[0]))
    return report.result()
