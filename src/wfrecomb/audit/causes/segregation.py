"""Gametes that take the wrong genome: one is favoured, or a male's X is not handed on whole."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from wfrecomb.audit import meiosis
from wfrecomb.audit.causes import are_near
from wfrecomb.audit.comparison import Comparison, Finding


def unequal(finding: Finding) -> str | None:
    """The largest bias that is the same on every map."""
    by_name: dict[str, list[Comparison]] = defaultdict(list)
    for each in finding.comparisons:
        if each.name.startswith(meiosis.SEGREGATION):
            by_name[each.name].append(each)
    shares = {}
    for name, same in by_name.items():
        share = float(np.mean([each.measured for each in same]))
        is_everywhere = len(same) == len(finding.trials) and any(map(finding.fails, same))
        if is_everywhere and are_near([replace(each, expected=share) for each in same]):
            shares[name] = share
    if not shares:
        return None
    name = max(shares, key=lambda each: abs(shares[each] - 0.5))
    what, percent = name.partition(": ")[2], round(100 * shares[name], 1)
    if not 0 <= percent <= 100:  # more than segregation can do
        return None
    return f"unequal segregation, or selection: {percent:g}:{100 - percent:.3g} for {what}"


def _males_as_mothers(finding: Finding) -> str | None:
    """In a cross, a male has only the first genome, so his gametes are that and never recombine."""
    maternal = [each for each in finding.comparisons if each.name.endswith(" in females")]
    first = [each for each in maternal if meiosis.FIRST_GENOME in each.name]
    share = 2 * float(np.mean([each.measured for each in first])) - 1
    due = [replace(each, expected=(1 + share) / 2) for each in first]
    due += [replace(x, expected=x.expected * (1 - share)) for x in maternal if len(x.links) == 1]
    if share <= 0 or are_near(first) or not are_near(due):
        return None
    return (
        f"the sexes are mixed up: {share:.0%} of the genomes that should come from a mother are a "
        "male founder's X. The females must come first, and so must the mother's genome"
    )


def male_x(findings: list[Finding]) -> str | None:
    """A fault of the males is named only if the females' first meiosis is right."""
    if not findings[0].trials[0].case.model.x_linked:
        return None
    crosses = [each for finding in findings for each in finding.failures if each.links]
    if any(each.name.endswith(" in females") and each.trial.case.t == 1 for each in crosses):
        return _males_as_mothers(findings[0])
    for trial in dict.fromkeys(each.trial for each in crosses):
        paternal = meiosis.gametes(trial)[1]
        # A son's two rows are alike, and may lie where a daughter's should.
        is_daughter = trial.genomes[:, paternal.rows] != trial.genomes[:, paternal.rows - 1]
        is_recombinant = trial.genomes[:, paternal.rows] % (len(trial.case.types) - 1) > 0
        if events := np.count_nonzero(is_daughter & is_recombinant):
            return (
                f"an X that recombines in males: {events:,} of {is_daughter.size:,} daughters got "
                "a recombinant X from their father"
            )
    if any(each.name == meiosis.TWO_COPIES for each in findings[0].failures):
        return (
            "two different rows where a male should be. The males must come last, each with his "
            "one X twice. If the sites are on an autosome, leave out `--x-linked`"
        )
    return None
