"""Known faults, each with what it would do to every setting. No verdict rests on them.

A fault fits if its misfit is no surprise. It is named only if it fits far better than no fault.
"""

from collections.abc import Sequence

from wfrecomb.audit.comparison import Comparison

SURPRISE = 1e-4  # a misfit that is less likely than this rules a fault out
FAR = 4.5  # standard errors, by which a single value does
FITTED = 12.0  # the misfit that a fault must save, and so must each number that is fitted


def is_usual(misfit: float, values: int) -> bool:
    """For a chi-square of so many independent values."""
    from scipy.special import chdtrc

    return bool(chdtrc(max(values, 1), max(misfit, 0)) > SURPRISE)


def misfit(comparisons: Sequence[Comparison], predicted: Sequence[float]) -> float:
    pairs = zip(comparisons, predicted, strict=True)
    return sum(((each.measured - value) / each.se) ** 2 for each, value in pairs)


def are_near(comparisons: Sequence[Comparison]) -> bool:
    """Whether each is about as expected."""
    return all(abs(each.z) < FAR for each in comparisons)
