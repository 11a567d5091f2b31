"""The law of the segmentation process: the coefficients a_G(t) = P(F_t = G), by four routes.

A set of links G is an integer whose bit i stands for link i.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from wfrecomb.errors import InputError, suggestion
from wfrecomb.jit import kernel
from wfrecomb.model import Array, Crossovers, Model, Rho, as_generation, as_indices, limits
from wfrecomb.parameters import documented
from wfrecomb.theory.infinite.closed_form import tree_probabilities
from wfrecomb.theory.numbers import Number, as_links, as_number, evolve, leaps, matrix_product, stay
from wfrecomb.waits import generations, strides

Method = Literal["first_cut", "nonlinear", "chain", "trees"]

_STEPPED = 2**17  # generations, up to which the first-cut recursion is the quickest
_QUICK_TREES = 7  # cuts, whose trees can be summed in a moment


def links_of(index: int) -> tuple[int, ...]:
    return tuple(link for link in range(index.bit_length()) if index >> link & 1)


def _single(model: Model) -> Model:
    model.check_single("Coefficients of sets of links", "Use partition_coefficients.")
    return model


def start(rho: Array) -> Array:
    """The law of F_0."""
    if 2 ** len(rho) > limits.DENSE_TYPES:
        raise InputError(
            f"{len(rho)} links have too many sets of cuts to list. Use coefficient, "
            "haplotype_frequency, solution(..., sites=) or simulate.coalescence_estimate."
        )
    law = np.zeros(2 ** len(rho), dtype=rho.dtype)
    law[0] = rho.sum() * 0 + 1
    return law


@documented(
    method='"first_cut" (Theorem 3, and the fastest), "nonlinear" (Theorem 1), "chain" '
    '(Definition 1) or "trees" (Corollary 1). They are independent of each other.',
)
def coefficients(
    rho: Rho | Model,
    t: int,
    *,
    method: Method = "first_cut",
    crossovers: Crossovers = "single",
    ploidy: int = 1,
) -> Array:
    """For each set of links, the chance that crossovers have cut a genome's ancestry just there.

    These are the paper's a_G(t), for an infinite population and a single crossover. They are exact
    fractions if `rho` holds fractions.

    Returns
    -------
    An array of 2ⁿ probabilities for n links. Link i is in the set where bit i of the index is 1.

    Examples
    --------
    >>> from wfrecomb import theory
    >>> theory.coefficients([0.1, 0.3], t=2).round(2)  # no link, link 0, link 1, both
    array([0.36, 0.13, 0.45, 0.06])
    """
    routes: dict[str, Callable[[Model, int], Array]] = {
        "first_cut": lambda model, t: first_cut_recursion(model, [t])[0],
        "nonlinear": nonlinear_recursion,
        "chain": run_chain,
        "trees": sum_over_trees,
    }
    if not isinstance(method, str) or method not in routes:
        raise InputError(f"Unknown method '{method}'. {suggestion(str(method), routes)}")
    return routes[method](
        _single(Model.of(rho, crossovers, ploidy, "coefficients")), as_generation(t)
    )


def nonlinear_recursion(model: Model, t: int) -> Array:
    """Theorem 1."""
    rho = as_links(model)
    a = start(rho)
    for _ in generations(_settled(rho, t)):
        after = stay(rho) * a
        for link, weight in enumerate(rho):
            by_side = a.reshape(-1, 2, 2**link)
            before, beyond = by_side.sum(axis=(0, 1)), by_side.sum(axis=(1, 2))
            after.reshape(-1, 2, 2**link)[:, 1] += weight * np.outer(beyond, before)
        a = after / after.sum()  # an error in the mass would grow by 1 + Σρ each generation
    return a


def chain_step(rho: Array) -> Callable[[Array], Array]:
    """One generation of Definition 1, on the last axis of a law.

    The links are visited from the left. Mass is `waiting` while its current segment is still
    whole, and `settled` once that segment has had its one cut.
    """
    spans = [np.zeros(1, dtype=rho.dtype)]  # Σρ since the last cut, by the state of earlier links
    for weight in rho:
        spans.append(np.concatenate([spans[-1] + weight, 0 * spans[-1]]))
    stays = [np.maximum(1 - span, 0) for span in spans]

    def step(law: Array) -> Array:
        waiting, settled = law.copy(), 0 * law
        for link, weight in enumerate(rho):
            w, s = waiting.reshape(-1, 2, 2**link), settled.reshape(-1, 2, 2**link)
            w[:, 1] = w[:, 1] * stays[link] + s[:, 1]  # an old cut: the next segment begins
            s[:, 1] = w[:, 0] * weight
        return np.asarray(waiting * stays[-1] + settled)

    return step


def run_chain(model: Model, t: int) -> Array:
    """Definition 1."""
    rho = as_links(model)
    return np.asarray(evolve(chain_step(rho), start(rho), [t])[0])


def sum_over_trees(model: Model, t: int) -> Array:
    """Corollary 1."""
    a = start(as_links(model))
    for index in range(len(a)):
        a[index] = sum(tree_probabilities(model, links_of(index), t).values())
    return a


@kernel
def _first_cut_steps(rho: Array, stays: Array, offsets: Array, tables: Array, steps: int) -> None:
    """The table of the links i..j-1 starts at offsets[i, j]. Long ones go first, in place."""
    n = len(rho)
    for _ in range(steps):
        for length in range(n, 0, -1):
            for i in range(n - length + 1):
                j = i + length
                table = tables[offsets[i, j] : offsets[i, j] + (1 << length)]
                for index in range(len(table)):
                    table[index] *= stays[i, j]
                for link in range(i, j):
                    size, rest = 1 << (link - i), 1 << (j - link - 1)
                    left, right = tables[offsets[i, link] :], tables[offsets[link + 1, j] :]
                    for high in range(rest):
                        weight, base = rho[link] * right[high], (2 * high + 1) * size
                        for low in range(size):
                            table[np.uint64(base + low)] += weight * left[low]


def _settled(rho: Array, t: int) -> int:
    """`t`, or the generation after which nothing changes that a float could hold."""
    if rho.dtype == object or not rho.any():
        return t if rho.any() else 0
    return int(min(t, 800 / max(rho[rho > 0].min(), 1e-12)))


def _for(function: Any, rho: Array) -> Any:
    """A kernel, or its Python source where fractions are wanted."""
    return function.py_func if rho.dtype == object else function


def is_far(model: Model, t: int) -> bool:
    """Whether powers of the chain's matrix reach `t` sooner than a recursion does."""
    steps = _settled(model.rho, t)
    return model.fractions is None and steps > _STEPPED + 4**model.n and leaps(2**model.n, steps)


def first_cut_recursion(model: Model, times: Sequence[int]) -> Array:
    """The coefficients at rising `times`, from a table for each interval of links."""
    rho = as_links(_single(model))
    n, whole, times = len(rho), start(rho), [_settled(rho, t) for t in times]
    if times and is_far(model, times[-1] // len(times)):
        # Each worker measures its replicates against these, so all must round them alike.
        return evolve(chain_step(rho), whole, times, matrix_product)
    offsets, stays = np.zeros((n + 1, n + 1), dtype=np.int64), np.zeros((n + 1, n + 1), rho.dtype)
    size = 1  # every empty interval shares the first entry
    for i in range(n):
        for j in range(i + 1, n + 1):
            offsets[i, j], stays[i, j] = size, stay(rho[i:j])
            size += 2 ** (j - i)
    tables = np.zeros(size, dtype=rho.dtype)
    tables[offsets] = whole[0]
    laws = np.empty((len(times), len(whole)), dtype=rho.dtype)
    for when, (before, t) in enumerate(pairwise([0, *times])):
        for steps in strides(t - before):
            _for(_first_cut_steps, rho)(rho, stays, offsets, tables, steps)
        laws[when] = tables[offsets[0, n] :][: len(whole)]
    return laws


@kernel
def _stretch_steps(weights: Array, stays: Array, values: Array, steps: int) -> None:
    """values[i, j] belongs to the stretch from boundary i to j; values[j, i] mirrors it."""
    size = len(weights)
    for _ in range(steps):
        for length in range(size - 1, 0, -1):
            for i in range(size - length):
                j = i + length
                total = stays[i, j] * values[i, j]
                for k in range(i + 1, j):
                    total += weights[k] * values[i, np.uint64(k)] * values[j, np.uint64(k)]
                values[i, j] = values[j, i] = total


def stretch_recursion(rho: Array, cuts: Sequence[int], initial: Array, t: int) -> Any:
    """The first-cut recursion on the stretches between `cuts` and the chromosome's two ends.

    `initial[i, j]` is the value at t = 0 of the stretch from boundary i to j, for i < j. The cost
    is O(len(cuts)³ t), and every term is positive.
    """
    bounds = [-1, *cuts, len(rho)]
    stays = np.zeros(initial.shape, dtype=rho.dtype)
    for i, after in enumerate(bounds[:-1]):
        spans = np.concatenate([[0], np.cumsum(rho[after + 1 :])])
        stays[i, i + 1 :] = np.maximum(1 - spans[np.array(bounds[i + 1 :]) - after - 1], 0)
    weights, values = np.array([0, *rho[list(cuts)], 0], dtype=rho.dtype), initial + initial.T
    for steps in strides(_settled(rho, t)):
        _for(_stretch_steps, rho)(weights, stays, values, steps)
    return values[0, -1]


@documented()
def coefficient(
    rho: Rho | Model,
    G: Iterable[int],
    t: int,
    *,
    crossovers: Crossovers = "single",
    ploidy: int = 1,
) -> Number:
    """One of the `coefficients`, on a chromosome with any number of links.

    Returns
    -------
    The chance that crossovers have cut a genome's ancestry at exactly the links `G`.

    Examples
    --------
    >>> from wfrecomb import theory
    >>> round(theory.coefficient([0.001] * 500, G=[10, 400], t=5), 9)
    2.701e-06
    """
    model = _single(Model.of(rho, crossovers, ploidy, "coefficient"))
    links, cuts, t = as_links(model), as_indices(G, "G", model.n), as_generation(t)
    if links.dtype != object and _settled(links, t) > _STEPPED and len(cuts) <= _QUICK_TREES:
        return sum(tree_probabilities(model, cuts, t).values())
    if is_far(model, t):
        return float(first_cut_recursion(model, [t])[0, sum(1 << link for link in cuts)])
    uncut = np.eye(len(cuts) + 2, k=1, dtype=int).astype(links.dtype) * (links.sum() * 0 + 1)
    return as_number(stretch_recursion(links, cuts, uncut, t))
