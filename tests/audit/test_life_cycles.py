"""Audits of selfing, two sexes, the X and changing sizes."""

import re
from itertools import product

import numpy as np
import pytest

from benchmarks import plain_simulator as plain
from tests import reference_life_cycle as reference
from tests.audit.test_verdicts import DIPLOID, audited, causes, slow
from tests.running import ROOT, wfrecomb
from wfrecomb import InputError
from wfrecomb.audit import SimulatorError
from wfrecomb.model import Haplotypes, Model
from wfrecomb.theory.finite.parents import copies_law, couple_law, homozygous_share

SEXES, SIZES = {"males": 0.5}, {"sizes": {3: 20, 5: 200}}
X, MAPS = SEXES | {"x_linked": True}, SEXES | {"male_rho": [0.05, 0.3, 0.15]}


def diagnosed(options, effort=0.2, **fault):
    result = audited(plain.Plain(**DIPLOID, **fault), DIPLOID | {"effort": effort} | options)
    assert result.verdict == "refuted", result
    return causes(result)


@slow
@pytest.mark.parametrize(
    "options",
    [
        {"males": 0.3, "x_linked": True, "pairs": "given"} | SIZES,
        {"selfing": 0.3, "pairs": "inbred"},
        MAPS | SIZES | {"sizes_for": 40},
    ],
    ids=str,
)
def test_a_right_simulator_is_confirmed(options):
    result = audited(plain.Plain(**DIPLOID), DIPLOID | options, effort=0.4)
    assert result.verdict == "confirmed", result


def test_an_adapter_without_keywords_is_told_its_flag_and_passes_with_it():
    def simulate(founders, rho, t, seed):
        return plain.Plain(**DIPLOID, mating="no selfing")(founders, rho, t, seed)

    advice = "No individual was selfed in 3,360. This fits `--selfing 0`."
    assert advice in causes(audited(simulate, DIPLOID, effort=0.1))
    assert audited(simulate, DIPLOID, selfing=0, effort=0.1).verdict == "inconclusive"
    with pytest.raises(SimulatorError, match="needs the keyword `sizes`"):
        audited(simulate, DIPLOID | SIZES)


@pytest.mark.parametrize("options", [{}, {"pairs": "inbred"}, {"selfing": 0}, MAPS, X | SIZES])
def test_only_what_was_asked_for_is_a_keyword(options):
    seen = set()

    def simulate(*arguments, **keywords):
        seen.add(frozenset(keywords))
        return plain.Plain(**DIPLOID)(*arguments, **keywords)

    audited(simulate, DIPLOID | options, only="meiosis", effort=0.001)
    assert seen == {frozenset(options.keys() - {"pairs"})}


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (plain.swapped_maps, "the sexes' maps are swapped"),
        pytest.param(plain.averaged_maps, "the sexes' maps are averaged.", marks=slow),
        pytest.param(
            lambda told, _: told | {"male_rho": 2 * told["male_rho"]},
            "in males, the map is scaled",
            marks=slow,
        ),
    ],
)
def test_a_mix_up_of_the_sexes_maps_is_named(fault, cause):
    assert cause in diagnosed(MAPS | {"only": "meiosis"}, 0.1, misheard=fault)


@pytest.mark.parametrize(
    ("side", "cause"),
    [(1, r"in males, .* fits `--male-crossovers single`"), (0, r"in females, .* crossover\.$")],
)
def test_a_fault_in_one_sex_is_given_no_flag_for_both(side, cause):
    def simulate(*arguments):
        genomes = plain.Plain(**DIPLOID)(*arguments)
        genomes[side::2] = plain.Plain("single", 2)(*arguments[:3], arguments[3] + 1)[side::2]
        return genomes

    assert re.search(cause, causes(audited(simulate, DIPLOID | SEXES, only="meiosis", effort=0.03)))


def males_first(founders, *arguments, **keywords):
    return plain.Plain(**DIPLOID)(np.roll(founders, len(founders) // 2, 0), *arguments, **keywords)


def father_first(*arguments, **keywords):
    genomes = plain.Plain(**DIPLOID)(*arguments, **keywords)
    return genomes[np.arange(len(genomes)) ^ 1]


@pytest.mark.parametrize(("simulate", "share"), [(males_first, 100), (father_first, 50)])
def test_rows_out_of_order_on_the_x_are_not_taken_for_a_fault_of_meiosis(simulate, share):
    found = causes(audited(simulate, DIPLOID | X, only="meiosis", effort=0.03))
    assert float(re.search(r"mixed up: (\d+)%", found)[1]) == pytest.approx(share, abs=4)
    assert found.count("known cause") == 1, found


def test_a_male_map_without_a_length_is_refused():
    with pytest.raises(InputError, match="male_rho needs a length"):
        audited(plain.Plain(**DIPLOID), DIPLOID | SEXES, male_rho=[np.inf])


def after_the_first(**changes):
    return {"misheard": plain.later(lambda told: changes)}


@slow
@pytest.mark.parametrize(
    ("options", "fault", "cause"),
    [
        (SEXES, {"misheard": plain.always(males=0.7)}, "a wrong sex ratio. 42 of 60"),
        ({}, {"misheard": plain.always(**X)}, "This fits `--males 0.5 --x-linked`"),
        (X, {"misheard": plain.always(**SEXES)}, "`--males 0.5`, without `--x-linked`"),
        ({}, {"misheard": plain.always(selfing=0.8)}, "This fits `--selfing 0.8`"),
        (X, {"male_x_recombines": True}, "an X that recombines in males"),
        (SIZES, {"misheard": plain.sizes_off_by(1)}, "comes one generation late"),
        (
            SIZES | SEXES | {"effort": 1},
            {"misheard": plain.sizes_off_by(-1)},
            "comes one generation early",
        ),
        ({}, after_the_first(selfing=0.5), "starts after the first generation, in mating"),
        ({}, after_the_first(rho=np.zeros(3)), "starts after the first generation, in linkage"),
    ],
)
def test_a_fault_of_the_life_cycle_is_named_alone(options, fault, cause):
    found = diagnosed(options, 0.3, **fault)
    assert cause in found
    assert found.count("known cause") == 1, found


def test_an_answer_of_the_last_generations_size_is_a_late_change():
    def late(told, generation):
        return told | {"sizes": {first + 1: size for first, size in told["sizes"].items()}}

    assert "each size change comes one generation late" in diagnosed(SIZES, misheard=late)


@slow
def test_the_command_takes_the_life_cycle_as_flags(tmp_path):
    source = (ROOT / "benchmarks" / "plain_simulator.py").read_text()
    (tmp_path / "mine.py").write_text(f"{source}\nsimulate = Plain('poisson', 2)")
    flags = "--crossovers poisson --ploidy 2 --males 0.4 --male-rho 0.1,0.3 --sizes 3=20,5=200"
    words = *flags.split(), "--pairs", "given", "--effort", 0.02
    report = wfrecomb("audit", "mine.py:simulate", *words, cwd=tmp_path)
    assert report.startswith("inconclusive")
    assert "a map for each sex, diploid, 40% males, changing size, founders paired" in report


LIVES = [{}, {"selfing": 0.3}, {"males": 0.4}, {"males": 0.4, "x_linked": True}]


@pytest.mark.parametrize("options", LIVES, ids=str)
def test_the_laws_of_couples_and_of_homozygotes_are_those_of_plain_loops(options):
    life, model = reference.Life((), **options), Model([], "poisson", 2, **options)
    couples, law = reference.couples(life, reference.sexes(life, 6, 0)), couple_law(model, 6)
    assert law.ravel() == pytest.approx([couples.get(x, 0) for x in product(range(3), repeat=2)])

    def born(parents):
        sexes = reference.sexes(life, 6, 1)
        return reference.independent(reference.child(life, parents, sex) for sex in sexes)

    parents = reference.then(reference.founding(life, ((0,),) * 4 + ((1,),) * 2), born)
    daughters = reference.then(parents, lambda each: reference.child(life, each, False))
    homozygous = sum(p for (_, (one, other)), p in daughters.items() if one == other)
    assert homozygous_share(model, Haplotypes([[0], [1]], [4, 2]), 2) == pytest.approx(homozygous)


def test_the_law_of_copies_has_the_known_moments():
    law, counts = copies_law(3, [8, 4, 20, 8]), np.arange(9)
    assert law @ counts == pytest.approx(3)
    assert law @ (counts * (8 - counts)) == pytest.approx(3 * 5 * (3 / 4) * (19 / 20) * (7 / 8))
