"""Reading recorded pedigrees."""

from random import Random

import pytest

from tests.checks import SEED
from wfrecomb import InputError, read_pedigree

ROWS = [("mum", "0", "0", "2"), ("dad", "0", "0", "1"), ("a", "dad", "mum", "2")]
ROWS += [("b", "dad", "a", "1"), ("c", "stranger", "a", "0"), ("d", "b", "0", "2")]
FAMILY = {"a": ("mum", "dad"), "b": ("a", "dad"), "c": ("a", "stranger")}
FAMILY |= {"d": ("unknown mother of d", "b")}


def read(folder, text, name="p.csv", **options):
    (folder / name).write_text(text)
    return read_pedigree(folder / name, **options)


@pytest.mark.parametrize(
    ("name", "header", "row", "columns"),
    [
        ("p.fam", "", "f {} {} {} {} -9", None),
        ("p.txt", "#FID\tIID\tPAT\tMAT\tSEX\n", "f\t{}\t{}\t{}\t{}", None),
        ("p.csv", '"Dam","Sex","ID","Sire"\n', '"{2}",{3},"{0}","{1}"', None),
        (
            "p.csv",
            "Tier;Vater;Mutter\n",
            "{};{};{}",
            {"id": 1, "father": "Vater", "mother": "Mutter"},
        ),
    ],
)
def test_any_layout_and_order_gives_the_same_pedigree(tmp_path, name, header, row, columns):
    lines = [row.format(*each) for each in Random(SEED).sample(ROWS, len(ROWS))]
    pedigree = read(tmp_path, header + "\n".join(lines), name, columns=columns)
    ids, named = pedigree.ids, zip(pedigree.ids, pedigree.parents, strict=True)
    assert {x: (ids[mother], ids[father]) for x, (mother, father) in named if mother >= 0} == FAMILY
    assert [[ids[i] for i in pedigree.members(t)] for t in (1, 2, 3)] == [["a"], ["b", "c"], ["d"]]
    assert "not listed were taken for founders (1): stranger (line " in pedigree.notes[0]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,b,c,F\nb,,,F\na,b,d,M", "line 4: the ID 'a' is already on line 2. Remove"),
        (
            "x,a,m,F\na,b,m,F\nb,a,m,F",
            r"line 3: 'a' is its own ancestor: .*'b' \(line 4\).*Correct",
        ),
        ("a,a,m,F", "line 2: 'a' is its own ancestor"),
        (
            "a,b,c,F\nb,,,M",
            r'line 3: .b. is recorded as male, but is the mother on line 2.\n.*"roles"',
        ),
        ("a,b,c,both", "line 2: the sex is 'both'. Write M"),
        ("a,#REF!,c,F", "line 2: #REF! is a spreadsheet's error"),
        ("1,2,3,F\nTotal,2,3,", "line 3 looks like a row of totals"),
        ("a,,,F", "gives nobody a parent"),
    ],
)
def test_a_fault_is_named_with_its_line_and_its_remedy(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, f"id,mother,father,sex\n{rows}\n")


def test_recorded_generations_roles_and_families_are_followed(tmp_path):
    text = "id,dam,sire,sex,generation\na,b,c,F,F2\nb,,,M,F1\nd,a,c,M,F2\n"
    pedigree = read(tmp_path, text, sexes="roles")
    found = zip(pedigree.ids, pedigree.generation.tolist(), pedigree.male.tolist(), strict=True)
    assert [*found] == [("b", 1, False), ("c", 0, True), ("a", 2, False), ("d", 2, True)]
    assert "Its role was taken as right" in pedigree.notes[1]
    floats = read(tmp_path, "id,dam,sire\n1,0.0,\n100000,,\n3,1.0,1e+05\n")
    assert floats.ids == ("1", "100000", "3")
    trios = "".join(f"{f} 1 0 0 1 0\n{f} 2 0 0 2 0\n{f} 3 1 2 1 0\n" for f in "xy")
    assert read(tmp_path, trios, "p.fam").ids[4:] == ("x_3", "y_3")


def test_a_column_that_is_named_as_the_family_tells_ids_apart(tmp_path):
    text = "family,id,dam,sire\nx,3,1,2\ny,3,1,2\n"
    with pytest.raises(InputError, match=r"already on line 2.*family.*1"):
        read(tmp_path, text)
    assert read(tmp_path, text, columns={"family": 1}).ids[4:] == ("x_3", "y_3")


def test_a_parent_that_joins_two_families_is_noted(tmp_path):
    pedigree = read(tmp_path, "x a 1 0 1 -9\ny b 1 0 2 -9\ny c 2 0 2 -9\n", "p.fam")
    assert "several families use was taken for one individual (1): 1." in pedigree.notes[0]


@pytest.mark.parametrize("unknown", ["<NA>", "UNK", "-1", "-999"])
def test_a_mark_for_an_unknown_parent_is_no_common_ancestor(tmp_path, unknown):
    rows = "".join(f"{name},{unknown},{unknown}\n" for name in "ab")
    assert read(tmp_path, f"id,dam,sire\n{rows}c,a,b\n").ids == ("a", "b", "c")
