"""The parts of a life cycle that files decide: the sizes, the males' map, and what is on the X."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from wfrecomb.config.arms import Arms
from wfrecomb.config.links import Chromosome, map_options, measured_links
from wfrecomb.config.source import Source, as_list
from wfrecomb.errors import InputError
from wfrecomb.inputs.chromosomes import bare, listed
from wfrecomb.inputs.history import read_history
from wfrecomb.inputs.maps.file import MapFile
from wfrecomb.inputs.maps.roles import RIVALS
from wfrecomb.inputs.settings import Undecided, setting
from wfrecomb.inputs.text.columns import words
from wfrecomb.model import Model

_OWN_TO_A_SEX = re.compile(r"(?:(?<=`)|^)(?=(?:map|map_columns|map_rows|rate):)")
_FEMALE = re.compile(r"(?<![a-z])(fem(ales?)?|mat(ernal)?)(?![a-z])")
_MALE = re.compile(r"(?<![a-z])(mal(es?)?|pat(ernal)?)(?![a-z])")


def with_history(source: Source, folder: Path, notes: list[str]) -> list[Model]:
    """Each combination of the options, with what a Demes file adds to it."""
    if not isinstance(source.sizes, str):
        return source.combinations
    sizes, selfing, note = read_history(folder / source.sizes)
    notes.append(note)
    if selfing:
        if source.selfing not in (None, selfing):
            raise InputError(
                f"{source.sizes} has a selfing_rate of {selfing:g}. Remove that, or `selfing:`."
            )
        notes.append(f"The file's selfing_rate, {selfing:g}, was taken for `selfing:`.")
    try:
        return [
            replace(each, sizes=sizes, sizes_for=source.sizes_for, selfing=selfing or each.selfing)
            for each in source.combinations
        ]
    except InputError as error:
        own = " has a selfing_rate" * bool(selfing)
        raise InputError(f"{source.sizes}{own}: {error}") from None


def lies_on_x(source: Source, chromosomes: Sequence[str]) -> bool:
    """Whether the sites of these chromosomes, which may be unknown, are all on the X."""
    if not (source.x_linked or source.x_chromosome):
        return False
    if shared := [name for name in chromosomes if bare(name) in ("par1", "par2", "xy")]:
        raise InputError(
            f"the sites on {listed(shared)} are pseudoautosomal: males have two copies, which "
            "recombine. Choose sites on the rest of the X."
        )
    if source.x_chromosome is None:
        return True
    if not (chromosomes or source.x_linked):
        raise InputError(
            "nothing says which chromosome the sites are on. Add `chromosome:`, or put "
            "`x_linked: true` in place of `x_chromosome:`."
        )
    arms = Arms(source.arms)
    others = [name for name in chromosomes if not arms.join(name, source.x_chromosome)]
    if others and (source.x_linked or len(others) < len(chromosomes)):
        raise InputError(
            f"the X is {source.x_chromosome}, but there are sites on {listed(others)}. The X and "
            "the autosomes are inherited differently, so give each a sweep of its own."
        )
    return not others


def on_chromosomes(
    source: Source, models: list[Model], chromosomes: Sequence[str], notes: list[str]
) -> list[Model]:
    """The options for sites that lie on these."""
    if lies_on_x(source, chromosomes):
        if source.x_linked:
            return models
        if any(each.sexes_differ for each in models):
            notes.append("The sites are on the X, so the males' map and crossovers play no part.")
        return [replace(x, x_linked=True, male_rho=None, male_crossovers=None) for x in models]
    like_x = [name for name in chromosomes if bare(name) in ("x", "23")]
    if source.x_chromosome and like_x and bare(source.x_chromosome) in ("x", "23"):
        line = setting("x_chromosome", like_x[0])
        notes.append(f"Chromosome {like_x[0]} was taken for an autosome. If not, write {line}.")
    elif source.x_chromosome:
        notes.append(f"No site is on {source.x_chromosome}, so all were taken for autosomal.")
    elif like_x and source.x_linked is None and any(each.males for each in models):
        notes.append(
            f"Chromosome {like_x[0]} was taken for an autosome. If males have one copy of it, add "
            f"{setting('x_chromosome', like_x[0])}."
        )
    return models


def male_links(
    source: Source,
    folder: Path,
    chromosomes: list[Chromosome],
    positions: Sequence[int],
    markers: Sequence[str],
    notes: list[str],
) -> list[float]:
    """From their map or rate, read as the females' is."""
    males, own = _as_for_males(source), list[str]()
    _check_sexes(source, males, folder, notes)
    try:
        links = measured_links(males, folder, chromosomes, positions, markers, own)
    except InputError as error:
        raise InputError(_OWN_TO_A_SEX.sub("male_", str(error))) from None
    notes += [f"For males: {_OWN_TO_A_SEX.sub('male_', x)}" for x in own if x not in notes]
    return links


def _as_for_males(source: Source) -> Source:
    """With the males' keys in place of the females'. What is not said of males is as for those."""
    columns = source.male_map_columns or {}
    rivals = {rival for role in columns for rival in RIVALS.get(role, ())}
    shared = {role: x for role, x in (source.map_columns or {}).items() if role not in rivals}
    keys = {
        "map": None if source.male_rate else source.male_map or source.map,
        "rate": source.male_rate,
        "map_columns": shared | columns,
        "map_rows": (source.map_rows or {}) | (source.male_map_rows or {}),
        "crossovers": source.male_crossovers or source.crossovers,
    }
    return source.model_copy(update=keys)


def _check_sexes(females: Source, males: Source, folder: Path, notes: list[str]) -> None:
    """Refuse one map for both, and a map of both sexes where the file has the females' own."""
    if males.map and (females.map, map_options(females)) == (males.map, map_options(males)):
        raise InputError(
            "this reads the females' map again. Say where the males' is, as in `male_map_columns: "
            "{distance: male_cM}` or `male_map_rows: {sex: male}`."
        )
    for source, prefix, own, other in (
        (females, "", _FEMALE, _MALE),
        (males, "male_", _MALE, _FEMALE),
    ):
        options, paths = map_options(source), [folder / name for name in as_list(source.map)]
        said = [path.name for path in paths] + [*options.columns.values()]
        said += [value for values in options.rows.values() for value in values]
        for name in (x for x in said if other.search(words(x)) and not own.search(words(x))):
            notes.append(f"By its name, {name} is of the other sex. Check `{prefix}map:`.")
        if not paths or options.columns.keys() & RIVALS["distance"]:
            continue
        file = MapFile.open(paths[0], options, [])
        header = dict(zip(file.sheet.header or (), file.roles, strict=False))
        read = [name for name, role in header.items() if role in RIVALS["distance"]]
        sexed = [name for name in header if own.search(words(name))]
        if sexed and read and not set(sexed) & set(read):
            raise Undecided(
                f"{paths[0]} has a column for this sex, beside {listed(read)}",
                (
                    setting(f"{prefix}map_columns", {**options.columns, role: name})
                    for name in (*sexed, *read)
                    for role in ("distance", "rate")
                ),
            )
