"""From failed tests to causes. One is named only if it fits all the settings that bear on it."""

from contextlib import suppress
from dataclasses import dataclass, replace

from wfrecomb.audit import linkage, parts
from wfrecomb.audit.battery import Answer, Battery
from wfrecomb.audit.causes import (
    FITTED,
    SURPRISE,
    drift,
    is_usual,
    late,
    maps,
    mating,
    misfit,
    segregation,
)
from wfrecomb.audit.comparison import Finding
from wfrecomb.external.call import SimulatorError


@dataclass(frozen=True)
class Diagnosis:
    causes: tuple[str, ...] = ()
    is_whole: bool = True  # whether they explain every failure


def _named(*causes: str | None, is_whole: bool = True) -> Diagnosis:
    return Diagnosis(tuple(dict.fromkeys(filter(None, causes))), is_whole)


def _fits_linkage(finding: Finding, of_map: maps.Suspect, of_drift: drift.Suspect) -> bool:
    """Whether the two together give as many new haplotypes as were seen, if a model has them."""
    seen, predicted = [each for each in finding.comparisons if each.name == linkage.NEW], []
    for case in (each.trial.case for each in seen):
        history = of_drift.history and of_drift.history(case)
        if not (history and (model := of_map.as_model(history[0]))):
            return True
        predicted.append(linkage.expected_new(case, model, history[1]))
    return is_usual(misfit(seen, predicted), len(seen))


def _under_this_mating(
    findings: list[Finding], battery: Battery, answer: Answer, is_idle: bool
) -> Diagnosis:
    of_meiosis, of_drift, of_linkage = findings
    pedigrees = battery.run(battery.pedigrees, answer)
    if barren := mating.left_out(pedigrees):
        return _named(barren, is_whole=not of_meiosis.failures)
    history = drift.best(of_drift, mating.selfs_as_named(of_drift))
    has_one_parent = any(x.name == linkage.OF_BOTH and not x.measured for x in of_linkage.failures)
    if history and history.price > FITTED and has_one_parent and not of_meiosis.failures:
        history = None  # of two haploids, only a halved population keeps just one
    if history and history.words and _fits_linkage(of_linkage, maps.RIGHT, history):
        first = of_drift.trials[0].case
        changes_crosses = history.history and history.history(first)[1] != first.t
        if changes_crosses or not of_meiosis.failures:
            return _named(history.words)
    if is_idle:
        return _named()
    if male_x := segregation.male_x(findings):
        return _named(male_x)
    of_map, biased = maps.best(of_meiosis), segregation.unequal(of_meiosis)
    if of_map and of_map.words == (drift.ONE_MORE,):  # the populations would have shown it
        of_map = None
    if of_map and history and not _fits_linkage(of_linkage, of_map, history):
        of_map, history = None, None
    if of_map and history and of_drift.failures and not history.words:
        history = replace(history, words=mating.misplaced_rows(of_drift) or "")
    found = _named(
        *(of_map.words if of_map else ()),
        biased,
        history.words if history else None,
        is_whole=bool(of_map and (biased or not of_drift.failures or (history and history.words))),
    )
    if found.causes or of_meiosis.failures:
        return found
    never_self = None if of_drift.failures else mating.haploids_never_self(of_linkage)
    return _named(never_self or late.cause(findings, answer, battery.seed))


def _of_one_generation(finding: Finding, is_idle: bool) -> Diagnosis:
    if is_idle:  # its patterns would only say that no link recombines
        return _named(f"{drift.ONE_FEWER}: at t = 1 it returns the founders")
    if male_x := segregation.male_x([finding]):
        return _named(male_x)
    of_map = maps.best(finding)
    words = of_map.words if of_map else ()
    return _named(*words, segregation.unequal(finding), is_whole=bool(of_map))


def of(findings: list[Finding], battery: Battery, answer: Answer, is_idle: bool) -> Diagnosis:
    """Another mating system is named only if the drift of a whole audit under it holds."""
    if len(findings) == 1:
        return _of_one_generation(findings[0], is_idle)
    with suppress(SimulatorError):  # in a call that only the diagnosis makes
        pedigrees = battery.run(battery.pedigrees, answer)
        if pedigrees and not is_idle and (system := mating.other_system(pedigrees)):
            other = replace(battery, held_to=system.held_to)
            again = list(parts.findings(answer, other, SURPRISE))
            if not any(each.failures for each in again):
                return _named(system.words)
            if not again[1].failures:
                rest = _under_this_mating(again, other, answer, is_idle)
                is_whole = rest.is_whole and bool(rest.causes)
                if is_whole or again[0].failures:  # a wrong meiosis is another matter
                    return _named(system.words, *rest.causes, is_whole=is_whole)
        return _under_this_mating(findings, battery, answer, is_idle)
    return _named()
