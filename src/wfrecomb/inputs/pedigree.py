"""A recorded pedigree, from PLINK's .fam or a table with named columns, in any order of rows."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import numpy as np

from wfrecomb.errors import InputError, suggestion
from wfrecomb.inputs.chromosomes import listed
from wfrecomb.inputs.text.rows import Sheet, quoted, read_sheet
from wfrecomb.model.records.pedigree import FOUNDER, Pedigree

_NAMES = {
    "id": "id iid individual individualid ind indiv indid animal animalid sample name progeny",
    "mother": "mother dam mat mom mum motherid damid maternalid momid mid female parent1",
    "father": "father sire pat dad fatherid sireid paternalid dadid pid male parent2",
    "sex": "sex gender",
    "generation": "generation gen cohort",
    "family": "fid family familyid famid",
}
ROLES = tuple(_NAMES)
SEXES = ("recorded", "roles")
_FAM = {"family": 0, "id": 1, "father": 2, "mother": 3, "sex": 4}
_UNKNOWN = {"", "0", ".", "-", "?", "*", "-9", "na", "n/a", "nan", "none", "null", "unknown"}
_UNKNOWN |= {"<na>", "unk", "-1", "-99", "-999"}
_IS_MALE = dict.fromkeys(["1", "m", "male"], True) | dict.fromkeys(["2", "f", "female"], False)
_PARENTS = "mother", "father"
_FAULTS_LISTED = 10


@dataclass
class _Individual:
    line: int  # where it is listed, or else first named
    parents: list[str]  # the mother and the father, or neither
    male: bool | None = None
    generation: str = ""


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _columns(sheet: Sheet, given: Mapping[str, str]) -> dict[str, int]:
    header = sheet.header or []
    found: dict[str, int] = {}
    for role, name in given.items():
        if name in header or (name.isdecimal() and 1 <= int(name) <= sheet.width):
            found[role] = header.index(name) if name in header else int(name) - 1
        else:
            raise InputError(
                f"{sheet.path} has no column {quoted(name)}. {suggestion(name, header)}"
            )
    if not (header or given) and (sheet.width == 6 or sheet.path.suffix in (".fam", ".ped")):
        found = {role: at for role, at in _FAM.items() if at < sheet.width}
    for role, names in _NAMES.items():
        free = [i for i, x in enumerate(header) if _plain(x) in names.split()]
        free = [i for i in free if i not in found.values()]
        if role not in found and len(free) > 1 and role != "family":
            raise InputError(
                f"{sheet.path}: the {role} could be in the column {header[free[0]]} or "
                f"{header[free[1]]}. Choose one, as in "
                f"`pedigree_columns: {{{role}: {free[0] + 1}}}`."
            )
        if role not in found and free:
            found[role] = free[0]
    if missing := [role for role in ("id", *_PARENTS) if role not in found]:
        raise InputError(
            f"{sheet.path} has no column for the {' or '.join(missing)}. Give PLINK's .fam, or "
            "call the columns id, mother and father, or say which they are, as in "
            "`pedigree_columns: {id: 1, father: 2, mother: 3, sex: 4}`."
        )
    if len(set(found.values())) < len(found):
        raise InputError(f"{sheet.path}: `pedigree_columns:` gives one column two roles.")
    return found


def _cell(sheet: Sheet, line: int, text: str) -> str:
    """pandas writes 101.0 in a column with gaps, and R writes 1e+05: both mean the whole number."""
    text = (
        re.sub(r"\d", lambda digit: str(int(digit[0])), text.strip())
        if not text.isascii()
        else text.strip()
    )
    if re.fullmatch(r"#[A-Z/0]+[!?]", text):
        raise InputError(f"{sheet.at(line)}: {text} is a spreadsheet's error. Correct that cell.")
    if re.fullmatch(r"-?\d{1,15}(\.0+|(\.\d+)?[eE]\+\d\d)", text) and float(text) % 1 == 0:
        return str(int(Decimal(text)))
    return text


def _in_several_families(rows: Iterable[dict[str, str]]) -> list[str]:
    families: defaultdict[str, set[str | None]] = defaultdict(set)
    for row in rows:
        for role in ("id", *_PARENTS):
            families[row[role]].add(row.get("family"))
    return sorted(x for x, own in families.items() if len(own) > 1 and x.lower() not in _UNKNOWN)


def _listed(sheet: Sheet, given: Mapping[str, str], notes: list[str]) -> dict[str, _Individual]:
    columns = _columns(sheet, given)
    rows = [
        (line, {role: _cell(sheet, line, cells[at]) for role, at in columns.items()})
        for line, cells in sheet.rows()
    ]
    keys = {(row.get("family"), row["id"]) for _, row in rows}
    # PLINK's IDs need only differ within a family.
    is_plink = sheet.header is None or "fid" in map(_plain, sheet.header) or "family" in given
    by_family = is_plink and len(keys) > len({name for _, name in keys})
    if by_family:
        notes.append("IDs recur in several families, so each is taken with its own, as in FID_IID.")
    elif is_plink and (shared := _in_several_families(row for _, row in rows)):
        notes.append(
            f"A parent's ID that several families use was taken for one individual "
            f"({len(shared):,}): {listed(shared)}. If they are several, give each an ID of its own."
        )
    found: dict[str, _Individual] = {}
    for line, row in rows:
        prefix = f"{row['family']}_" if by_family else ""
        if row["id"].lower() in _UNKNOWN:
            raise InputError(
                f"{sheet.at(line)}: the ID {quoted(row['id'])} stands for an unknown parent. Give "
                "this individual another, or remove the row."
            )
        if line == rows[-1][0] and row["id"].lower() in ("total", "sum"):
            raise InputError(
                f"{sheet.at(line)} looks like a row of totals. Remove it, or rename it."
            )
        if (name := prefix + row["id"]) in found:
            remedy = "Remove one of the rows, or give each individual an ID of its own."
            if "family" in columns and not is_plink:
                remedy += (
                    " If IDs only differ within a family, add "
                    f"`pedigree_columns: {{family: {columns['family'] + 1}}}`."
                )
            raise InputError(
                f"{sheet.at(line)}: the ID {quoted(name)} is already on line {found[name].line}. "
                + remedy
            )
        if (sex := row.get("sex", "").lower()) not in _IS_MALE.keys() | _UNKNOWN | {"u"}:
            raise InputError(
                f"{sheet.at(line)}: the sex is {quoted(row['sex'])}. Write M or 1 for a male, F or "
                "2 for a female, and 0 or nothing where it is unknown."
            )
        parents = [prefix + row[x] if row[x].lower() not in _UNKNOWN else "" for x in _PARENTS]
        found[name] = _Individual(
            line, parents * any(parents), _IS_MALE.get(sex), row.get("generation", "")
        )
    if not any(each.parents for each in found.values()):
        raise InputError(f"{sheet.path} gives nobody a parent. Check its columns of parents.")
    return found


def _add_founders(everybody: dict[str, _Individual], notes: list[str]) -> None:
    unlisted, halves = [], []
    for name, child in list(everybody.items()):
        for i, parent in enumerate(child.parents):
            if not parent:
                child.parents[i] = parent = f"unknown {_PARENTS[i]} of {name}"
                halves.append(name)
            elif parent not in everybody:
                unlisted.append(f"{parent} (line {child.line})")
            everybody.setdefault(parent, _Individual(child.line, []))
    if unlisted:
        notes.append(
            f"Parents that are not listed were taken for founders ({len(unlisted):,}): "
            f"{listed(unlisted)}. If one is misspelt, correct it."
        )
    if halves:
        notes.append(
            f"Where one parent is unknown, it was taken for a founder with no other children "
            f"({len(halves):,}): {listed(halves)}."
        )


def _settle_sexes(
    sheet: Sheet, everybody: dict[str, _Individual], by_role: bool, notes: list[str]
) -> None:
    roles: defaultdict[str, dict[bool, int]] = defaultdict(dict)  # with the first line of each
    for child in everybody.values():
        for is_father, name in enumerate(child.parents):
            roles[name].setdefault(bool(is_father), child.line)
    faults = []
    for name, lines in roles.items():
        parent = everybody[name]
        if parent.male is not None and (line := lines.get(not parent.male)):
            faults.append(
                f"{sheet.at(parent.line)}: {quoted(name)} is recorded as "
                f"{'male' if parent.male else 'female'}, but is the {_PARENTS[not parent.male]} on "
                f"line {line}."
            )
        parent.male = next(iter(lines)) if len(lines) == 1 else None
    shown = faults[:_FAULTS_LISTED]
    shown += [f"There are {len(faults):,} such parents in all."] * (len(faults) > len(shown))
    if faults and not by_role:
        remedy = (
            "Correct the sex or the parent. Or, to take every parent's sex from its role, add "
            "`pedigree_sexes: roles`."
        )
        raise InputError("\n".join([*shown, remedy]))
    notes += [f"{fault} Its role was taken as right." for fault in shown]


def _depths(sheet: Sheet, everybody: dict[str, _Individual]) -> dict[str, int]:
    children: defaultdict[str, list[str]] = defaultdict(list)
    for name, each in everybody.items():
        for parent in each.parents:
            children[parent].append(name)
    waiting = {name: len(each.parents) for name, each in everybody.items()}
    placed = [name for name, count in waiting.items() if not count]
    depth = dict.fromkeys(placed, 0)
    for name in placed:
        for child in children[name]:
            waiting[child] -= 1
            if not waiting[child]:
                depth[child] = 1 + max(depth[each] for each in everybody[child].parents)
                placed.append(child)
    if len(placed) == len(everybody):
        return depth
    path: dict[str, int] = {}
    name = next(name for name in everybody if name not in depth)
    while name not in path:
        path[name] = len(path)
        name = next(each for each in everybody[name].parents if each not in depth)
    cycle = [f"{quoted(x)} (line {everybody[x].line})" for x in [*path][path[name] :]]
    chain = ", a child of ".join([*cycle[:_FAULTS_LISTED], quoted(name)])
    raise InputError(
        f"{sheet.at(everybody[name].line)}: {quoted(name)} is its own ancestor: {chain}. Correct "
        "one of these parents, or write 0 for it."
    )


def _generations(
    sheet: Sheet, individuals: Sequence[_Individual], depths: list[int], notes: list[str]
) -> list[int]:
    """As recorded, in numbers such as 8 or F8, or else the depths."""
    found = [re.fullmatch(r"([A-Za-z]*)[ _]?(\d{1,9})", each.generation) for each in individuals]
    pairs = zip(individuals, found, strict=True)
    odd = [each for each, match in pairs if each.parents and not match]
    if not odd and len({match[1].lower() for match in found if match and int(match[2])}) <= 1:
        return [int(match[2]) if match else 0 for match in found]
    if any(each.generation for each in individuals):
        where = sheet.at(odd[0].line) if odd else sheet.path
        notes.append(f"{where}: the generations are not all numbers of one kind, such as 8 or F8.")
    notes.append("An individual's generation is its longest line of descent from a founder.")
    return depths


def read_pedigree(
    path: Path, columns: Mapping[str, str] | None = None, sexes: str = "recorded"
) -> Pedigree:
    known = {name for role in ("id", *_PARENTS) for name in _NAMES[role].split()}
    named = {name for name in (columns or {}).values() if not name.isdecimal()}

    def is_header(cells: Sequence[str]) -> bool:
        # Somebody may well be called dad, but a header has no numbers.
        count = sum(_plain(cell) in known or cell in named for cell in cells)
        return count >= 2 and not any(cell.lstrip("-").isdecimal() for cell in cells)

    sheet, notes = read_sheet(path, is_header), list[str]()
    everybody = _listed(sheet, columns or {}, notes)
    _add_founders(everybody, notes)
    depth = _depths(sheet, everybody)
    _settle_sexes(sheet, everybody, sexes == "roles", notes)
    ids = sorted(everybody, key=lambda name: (depth[name], name))  # whatever the order of the rows
    number, ordered = {name: i for i, name in enumerate(ids)}, [everybody[name] for name in ids]
    return Pedigree(
        tuple(ids),
        np.array([[number[x] for x in each.parents] or [FOUNDER] * 2 for each in ordered]),
        np.array([bool(each.male) for each in ordered]),
        np.array(_generations(sheet, ordered, [depth[name] for name in ids], notes)),
        tuple(notes),
        tuple(name for name in ids if everybody[name].male is None),
    )
