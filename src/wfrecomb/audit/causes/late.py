"""Faults that start after the first generation, shown by running one generation at a time."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from wfrecomb.audit import drift, linkage
from wfrecomb.audit.battery import Answer
from wfrecomb.audit.causes import FAR
from wfrecomb.audit.comparison import Comparison, Finding
from wfrecomb.external.call import SEEDS, Call
from wfrecomb.model import Array

_CLEAR, _FEWEST_CALLS = 12, 100  # standard errors that the fault should have in the new calls


def _stepwise(answer: Answer, call: Call) -> Array:
    for seed in (1 + np.random.default_rng(call.seed).choice(SEEDS, call.t, False)).tolist():
        genomes, keywords = answer(replace(call, t=1, seed=seed)), dict(call.keywords)
        if "sizes" in keywords:
            keywords["sizes"] = {t - 1: size for t, size in keywords["sizes"].items() if t > 1}
        call = replace(call, founders=genomes, keywords=keywords)
    return call.founders


def _calls(failure: Comparison) -> int:
    made = failure.trial.case.calls
    return min(made, max(math.ceil(made * (_CLEAR / failure.z) ** 2), _FEWEST_CALLS))


def cause(findings: list[Finding], answer: Answer, seed: int) -> str | None:
    failures = [each for finding in findings for each in finding.failures]
    later = [each for each in failures if each.trial in findings[1].trials and each.is_listed]
    later = later or [each for each in failures if each.trial in findings[1].trials]
    if not later or any(each.trial.case.t == 1 for each in failures):
        return None
    clear = [each for each in later if abs(each.z) > _CLEAR] or [max(later, key=lambda x: abs(x.z))]
    whole = min(clear, key=lambda each: _calls(each) * each.trial.case.t)
    case = replace(whole.trial.case, calls=_calls(whole))
    trial = case.run(partial(_stepwise, answer), seed)
    found = [*drift.comparisons(trial), *linkage.comparisons(trial)]
    stepped = next(each for each in found if each.name == whole.name)
    gap = abs(stepped.measured - whole.measured) / math.hypot(stepped.se, whole.se)
    if abs(stepped.z) > FAR or gap < FAR:
        return None
    return (
        "a fault that starts after the first generation, in "
        f"{'mating or drift' if findings[1].failures else 'linkage'}. A call with t = {case.t} is "
        f"wrong, but {case.t} calls in a row with t = 1 are right"
    )
