"""An audit's verdict, and its report in the author's terms."""

import re
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby

from wfrecomb.audit.battery import Battery, Case
from wfrecomb.audit.comparison import TOLERANCE, Comparison, Finding, Verdict
from wfrecomb.audit.diagnosis import Diagnosis
from wfrecomb.audit.preflight import Flaw
from wfrecomb.external.impossible import Impossible
from wfrecomb.external.simulator import Simulator

_WORST_FIRST: tuple[Verdict, ...] = "refuted", "inconclusive", "confirmed"
_MORE_FAILURES = 3  # listed beside the usual rows
_WIDTH = 100


class Result(str):
    """The report of an `audit`, and its `verdict`.

    It is text, so that pytest shows all of it, and is true only if the simulator is confirmed.

    Examples
    --------
    >>> from wfrecomb.audit import audit
    >>> result = audit(lambda founders, rho, t, seed: founders, only="meiosis", effort=0.01)
    >>> result.verdict, bool(result)
    ('refuted', False)
    >>> print(result.splitlines()[3])
    Nearest known cause: one generation too few: at t = 1 it returns the founders.
    """

    @property
    def verdict(self) -> str:
        """`confirmed`, `refuted` or `inconclusive`."""
        return self.partition(":")[0]

    def __bool__(self) -> bool:
        """Only if confirmed, so that `assert audit(...)` can fail."""
        return self.verdict == "confirmed"

    def __repr__(self) -> str:
        return str(self)


def _wrapped(text: str, indent: str = "") -> str:
    """Flags, which stand in backticks, are kept on one line."""
    text = re.sub("(This fits )?`.*?`", lambda flags: flags[0].replace(" ", "\0"), text)
    wrapper = textwrap.TextWrapper(_WIDTH, indent, "  ", break_on_hyphens=False)
    return wrapper.fill(text).replace("\0", " ")


def _number(value: float) -> str:
    return f"{value + 0:.4f}" if abs(value) < 0.99995 else f"{value:.4g}"


def _place(case: Case) -> str:
    words = f"N = {case.N}, t = {case.t}"
    for name, links in ("rho", case.model.rho), ("male_rho", case.keywords.get("male_rho")):
        words += "" if links is None else f", {name} = [{', '.join(f'{x:g}' for x in links)}]"
    return words + (f", sizes = {sizes}" if (sizes := case.keywords.get("sizes")) else "")


def _table(finding: Finding) -> Iterator[str]:
    unlisted = (each for each in finding.failures if not each.is_listed)
    more = sorted(unlisted, key=lambda each: each.p)[:_MORE_FAILURES]
    if any(each.is_listed for each in finding.failures):
        more = []
    rows = [each for each in finding.comparisons if each.is_listed or each in more]
    width = max(len(each.name) for each in rows)
    yield f"    {'':{width}}  expected  measured  95% interval"
    for trial, group in groupby(rows, lambda each: each.trial):
        yield f"  {_place(trial.case)}"
        for each in group:
            interval = f"{_number(each.low)} to {_number(each.high)}"
            yield (
                f"    {each.name:{width}}  {_number(each.expected):>8}  "
                f"{_number(each.measured):>8}  {interval:18}{'  <- wrong' * finding.fails(each)}"
            ).rstrip()


def finding_text(finding: Finding, with_table: bool) -> str:
    lines = [f"{finding.title}: {finding.verdict}"]
    if not finding.failures:
        lines.append(_wrapped(f"What could still hide: {finding.hidden}.", "  "))
    return "\n".join([*lines, *(_table(finding) if with_table else ())])


def _call_text(failure: Comparison | Impossible) -> str:
    if isinstance(failure, Impossible):
        words = _wrapped(f"That answer is impossible: {failure.words}.", "  ")
        return f"The smallest call that shows it:\n  {failure.call.code()}\n{words}"
    case, name = failure.trial.case, failure.name
    if failure.witness:
        code = case.call(failure.witness).code()
        return f"The smallest call that shows it:\n  {code}\n  '{name}' should be 0, and is not."
    code = replace(case, order="fixed").call(1).code("seed")
    how = {
        "shuffled": ", with the founders shuffled for each",
        "either way up": ", half with 0 and 1 exchanged",
    }
    measure = (
        f"Over {case.calls:,} seeds{how.get(case.order, '')}, '{name}' should be "
        f"{_number(failure.expected)}, and is {_number(failure.measured)} "
        f"({_number(failure.low)} to {_number(failure.high)})."
    )
    return f"The smallest call that shows it:\n  {code}\n{_wrapped(measure, '  ')}"


@dataclass
class Report:
    simulator: Simulator
    battery: Battery
    level: float
    flaw: Flaw
    findings: list[Finding] = field(default_factory=list)
    diagnosis: Diagnosis = field(default_factory=Diagnosis)
    shown_by: Comparison | Impossible | None = None

    def result(self) -> Result:
        verdicts = [finding.verdict for finding in self.findings]
        is_broken = self.flaw.cause or self.flaw.is_idle
        verdict = "refuted" if is_broken else min(verdicts, key=_WORST_FIRST.index)
        return Result("\n\n".join(self._paragraphs(verdict)))

    def _paragraphs(self, verdict: Verdict) -> Iterator[str]:
        yield (
            f"{verdict}: {self.simulator.name}, held to {self.battery.law.description}.\n"
            f"{self.simulator.calls:,} calls from seed {self.battery.seed}. The chance of refuting "
            f"a right simulator is at most {self.level:g}."
        )
        if verdict == "inconclusive":
            yield (
                f"No test failed, but the calls are too few to rule out a fault of {TOLERANCE:.0%}."
                f"\nRaise the effort to {max(1, 2 * self.battery.effort):g}."
            )
        if verdict == "refuted":
            causes = filter(None, [self.flaw.cause, *self.diagnosis.causes])
            lines = [
                _wrapped(f"Nearest known cause: {each}{'.' * (each[-1] != '?')}") for each in causes
            ]
            if lines and not self.diagnosis.is_whole:
                lines.append("No known cause fits the other failures.")
            yield "\n".join(lines) or "No known cause fits all the settings."
        if self.flaw.cause:
            yield f"These calls show it:\n  {self.flaw.call}"
        if self.flaw.why_no_tests:
            yield f"Nothing else was tested, since {self.flaw.why_no_tests}."
        if self.shown_by:
            yield _call_text(self.shown_by)
        for finding in self.findings:
            yield finding_text(finding, with_table=any(each.failures for each in self.findings))
        if self.simulator.printing:
            yield self.simulator.printing
