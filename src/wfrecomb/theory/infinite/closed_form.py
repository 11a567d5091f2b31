"""The probabilities of ancestral recombination trees (Theorem 4).

Each is a sum of terms c λ^t. The terms cancel catastrophically, so c and λ are found in exact
rationals, and the sum is taken with as many digits as it turns out to need.
"""

import decimal
import math
from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from functools import cache
from itertools import accumulate, pairwise, product

from wfrecomb.errors import InputError
from wfrecomb.model import Crossovers, Model, Rho, as_generation, as_indices
from wfrecomb.model.trees import Tree, height, topologies
from wfrecomb.parameters import documented
from wfrecomb.theory.numbers import Number, as_fractions, as_links

MOST_CUTS = 10  # 16,796 topologies

Nodes = tuple[int, ...]


@documented()
def tree_probabilities(
    rho: Rho | Model,
    G: Iterable[int],
    t: int,
    *,
    crossovers: Crossovers = "single",
    ploidy: int = 1,
) -> dict[Tree | None, Number]:
    """The chance of each order in which crossovers can have cut the links `G`, and no others.

    An order is an ancestral recombination tree (Theorem 4). The result is exact if `rho` holds
    fractions, and otherwise right to the last digit or so.

    Returns
    -------
    A dictionary from each `Tree` to its probability.

    Examples
    --------
    >>> from wfrecomb import theory
    >>> found = theory.tree_probabilities([0.1, 0.3], G=[0, 1], t=3)
    >>> {theory.newick(tree, n=2): round(p, 4) for tree, p in found.items()}
    {'(0,(1,2)1)0;': 0.069, '((0,1)0,2)1;': 0.075}
    """
    model = Model.of(rho, crossovers, ploidy, "tree_probabilities")
    model.check_single("Ancestral recombination trees", "Use partition_coefficients.")
    links, t = as_links(model), as_generation(t)
    cuts = as_indices(G, "G", len(links))
    if len(cuts) > MOST_CUTS:
        raise InputError(f"Trees are listed for at most {MOST_CUTS} cuts. Use coefficient.")
    exact = links.dtype == object
    if any(links[link] == 0 for link in cuts):  # where the closed form would divide by zero
        return dict.fromkeys(topologies(cuts), Fraction(0) if exact else 0.0)
    formula = _ClosedForm(as_fractions(links).tolist())
    total = _exact_sum if exact else _careful_sum
    return {
        tree: total(formula.terms(tree) if height(tree) <= t else {}, t)
        for tree in topologies(cuts)
    }


class _ClosedForm:
    """Theorem 4 for one rho. A segment is the pair of links just outside it."""

    def __init__(self, rho: list[Fraction]) -> None:
        self.rho = rho
        self.before = list(accumulate(rho, initial=Fraction(0)))
        self.eigenvalue = cache(self._eigenvalue)
        self.weights = cache(self._weights)

    def _eigenvalue(self, low: int, high: int, G: Nodes) -> Fraction:
        """λ_G on a segment: the chance that nothing is cut."""
        stays = (1 - self.before[b] + self.before[a + 1] for a, b in pairwise((low, *G, high)))
        return math.prod(stays, start=Fraction(1))

    def _weights(self, tree: Tree | None, low: int, high: int) -> dict[Nodes, Fraction]:
        """Σ (-1)^(|H|-1) f(T, H) over the decompositions H, grouped by G_γ(H).

        The empty G gets minus the total: seen from above, that is the tree's root being in H.
        """
        if tree is None:
            return {(): Fraction(1)}
        left = self.weights(tree.left, low, tree.link).items()
        right = self.weights(tree.right, tree.link, high).items()
        weights = {}
        for (left_nodes, left_f), (right_nodes, right_f) in product(left, right):
            G = (*left_nodes, tree.link, *right_nodes)
            g = self.rho[tree.link] / (
                self.eigenvalue(low, high, G) - self.eigenvalue(low, high, ())
            )
            weights[G] = g * left_f * right_f
        return {**weights, (): -sum(weights.values(), Fraction(0))}

    def terms(self, tree: Tree | None) -> dict[Fraction, Fraction]:
        """The factor c of each λ^t."""
        terms: dict[Fraction, Fraction] = defaultdict(Fraction)
        for G, weight in self.weights(tree, -1, len(self.rho)).items():
            terms[self.eigenvalue(-1, len(self.rho), G)] += weight
        return terms


def _exact_sum(terms: dict[Fraction, Fraction], t: int) -> Number:
    return sum((c * eigenvalue**t for eigenvalue, c in terms.items()), Fraction(0))


def _careful_sum(terms: dict[Fraction, Fraction], t: int) -> Number:
    digits = 50
    while True:
        with decimal.localcontext(decimal.Context(digits, Emin=decimal.MIN_EMIN)):
            values = [_decimal(c) * (_decimal(x) ** t if t else 1) for x, c in terms.items()]
            total = sum(values, Decimal(0))
            error = sum(map(abs, values), Decimal(0)).scaleb(3 - digits) * (t + len(values))
            if error <= abs(total).scaleb(-17) or error < Decimal("1e-330"):
                return abs(float(total))
        digits *= 2


def _decimal(x: Fraction) -> Decimal:
    return Decimal(x.numerator) / x.denominator
