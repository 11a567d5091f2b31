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
from wfrecomb.inputs.maps.points import UNUSED
from wfrecomb.inputs.maps.roles import RIVALS
from wfrecomb.inputs.maps.sexes import for_sex, sex_of
from wfrecomb.inputs.settings import setting
from wfrecomb.model import Model

_OWN_TO_A_SEX = re.compile(r"(?:(?<=`)|^)(?=(?:map|map_columns|map_rows|rate):)")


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
    if source.initial.male_samples and source.meiosis.pairs != "given":
        notes.append("Founders get new sexes. To keep `male_samples:`, add `pairs: given`.")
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


def for_females(source: Source, folder: Path, notes: list[str]) -> Source:
    """On the X, or where the males have links of their own, `map` is the females'."""
    own = source.male_map, source.male_rate, source.male_rho
    if source.x_linked or source.measures_males or any(each is not None for each in own):
        return _narrowed(source, folder, "female", notes)
    if any(each.males for each in source.combinations) and _holds_both_sexes(source, folder):
        raise InputError(
            f"{as_list(source.map)[0]} holds a map for each sex. To give each its own, add "
            f"{setting('male_map', as_list(source.map))}. To use one map for both, choose it with "
            "`map_columns:` or `map_rows:`."
        )
    return source


def _holds_both_sexes(source: Source, folder: Path) -> bool:
    """Whether the map has a part for each, and none was chosen."""
    try:
        female, male = (map_options(_narrowed(source, folder, x, [])) for x in ("female", "male"))
    except InputError:  # its reader has more to say
        return False
    return female != map_options(source) != male


def male_links(
    source: Source,
    folder: Path,
    chromosomes: list[Chromosome],
    positions: Sequence[int],
    markers: Sequence[str],
    notes: list[str],
) -> list[float]:
    """From their map or rate, read as the females' is."""
    own: list[str] = []
    try:
        males = _narrowed(_as_for_males(source), folder, "male", notes)
        if males.map and (source.map, map_options(source)) == (males.map, map_options(males)):
            raise InputError(
                "this reads the females' map again. Say where the males' is, as in "
                "`map_columns: {distance: male_cM}` or `map_rows: {sex: male}`."
            )
        links = measured_links(males, folder, chromosomes, positions, markers, own)
    except InputError as error:
        none = " For no crossing over in males, write `male_map: 0`." * ("all zero" in str(error))
        raise InputError(_OWN_TO_A_SEX.sub("male_", str(error)) + none) from None
    if males.map == source.map:  # what one sex did not use, the other may have
        notes[:], own = ([x for x in each if not x.startswith(UNUSED)] for each in (notes, own))
    notes += [f"For males: {_OWN_TO_A_SEX.sub('male_', x)}" for x in own if x not in notes]
    return links


def _as_for_males(source: Source) -> Source:
    """With the males' keys in place of the females'. They inherit what does not name a sex."""
    columns = source.male_map_columns or {}
    rivals = {rival for role in columns for rival in RIVALS.get(role, ())}
    shared = {
        role: name
        for role, name in (source.map_columns or {}).items()
        if role not in rivals and sex_of(name) != "female"
    }
    rows = {k: x for k, x in (source.map_rows or {}).items() if "female" not in map(sex_of, x)}
    keys = {
        "map": None if source.male_rate else source.male_map or source.map,
        "rate": source.male_rate,
        "map_columns": shared | columns,
        "map_rows": rows | (source.male_map_rows or {}),
        "crossovers": source.male_crossovers or source.crossovers,
    }
    return source.model_copy(update=keys)


def _narrowed(source: Source, folder: Path, sex: str, notes: list[str]) -> Source:
    """To the part of its map that is this sex's."""
    if not (paths := [folder / name for name in as_list(source.map)]):
        return source
    options = for_sex(paths[0], map_options(source), sex, notes)
    names = [path.name for path in paths] + [*options.columns.values()]
    names += [value for values in options.rows.values() for value in values]
    if others := [name for name in names if sex_of(name) not in (None, sex)]:
        notes.append(f"By its name, {others[0]} is not the {sex}s' map. Are they swapped?")
    return source.model_copy(update={"map_columns": options.columns, "map_rows": options.rows})
