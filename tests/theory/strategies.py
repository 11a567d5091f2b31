"""Small models in exact rationals, edges included."""

from fractions import Fraction

from hypothesis import strategies as st


@st.composite
def rhos(draw, fewest=1, most=4):
    """Any link may be 0, and the sum may be 1."""
    weights = draw(st.lists(st.integers(0, 6), min_size=fewest, max_size=most))
    total = max(1, sum(weights) + draw(st.integers(0, 9)))
    return [Fraction(weight, total) for weight in weights]


@st.composite
def models(draw, most_links=3, most_individuals=6):
    """rho, the alleles at each site, and a population."""
    rho = draw(rhos(most=most_links))
    shape = draw(st.tuples(*[st.sampled_from([2, 3, 1])] * (len(rho) + 1)))
    types = st.tuples(*(st.integers(0, alleles - 1) for alleles in shape))
    return rho, shape, draw(st.lists(types, min_size=1, max_size=most_individuals))
