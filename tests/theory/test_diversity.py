"""The share of heterozygosity that a life cycle loses."""

import pytest

from wfrecomb.model import Haplotypes, Model
from wfrecomb.theory.finite.diversity import heterozygosity_path, lost_diversity


def test_two_sibs_lose_a_sixth_and_then_a_third():
    sibs = Model([], ploidy=2, males=0.5)
    assert lost_diversity(sibs, 4, [0, 1, 2]) == pytest.approx([0, 1 / 6, 1 / 3])


@pytest.mark.parametrize(
    "options", [{"selfing": 0.3}, {"males": 0.3, "x_linked": True}, {"sizes": {2: 4, 3: 20}}]
)
def test_it_is_the_loss_from_any_founders(options):
    model, times = Model([], ploidy=2, **options), [1, 2, 5]
    kept = heterozygosity_path(model, Haplotypes([[0], [1]], [3, 7]), 10, times)[:, 0] / 0.42
    assert lost_diversity(model, 10, times) == pytest.approx(1 - kept)
