"""The sizes of one population through time, from a Demes file.

Demes counts diploid individuals, and time backward from the present. We count genomes, and time
forward from generation 0, which is the last generation of the file's first, endless epoch.
"""

import math
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from wfrecomb.errors import InputError
from wfrecomb.inputs.chromosomes import listed
from wfrecomb.inputs.text.decoding import read_text
from wfrecomb.model import limits

if TYPE_CHECKING:
    import demes

_DIGITS = 6  # years over a generation time may miss a whole number by rounding
# The library lets Python's own errors through where the file has another shape.
_FAULTS = ValueError, LookupError, TypeError, AttributeError, RuntimeError, OverflowError
_REMEDY = "Correct it, or write the sizes out, as in `sizes: {10: 40, 12: 2000}`."


class History(NamedTuple):
    sizes: dict[int, int]  # genomes, from these generations on
    selfing: float | None
    note: str


def read_history(path: Path) -> History:
    """A generation has the file's size at its time, rounded to whole individuals."""
    deme = _only_deme(path)
    ends = [round(epoch.end_time, _DIGITS) for epoch in deme.epochs]
    if ends[0] > limits.GENERATIONS:
        raise InputError(f"{path} spans over {limits.GENERATIONS:,} generations. Begin it later.")
    origin, ancestral = math.ceil(ends[0]), _genomes(path, deme.epochs[0].end_size)
    sizes, rates = {1: ancestral}, set()
    for epoch, start, end in zip(deme.epochs[1:], ends, ends[1:], strict=False):
        # An epoch includes its end, and not its start.
        times = range(math.ceil(start) - 1, math.ceil(end) - 1, -1)
        if not times:
            raise InputError(
                f"{path}: the epoch from {start:g} to {end:g} generations ago holds no whole "
                "generation. Lengthen it, or remove it."
            )
        times = times[:1] if epoch.start_size == epoch.end_size else times
        if len(sizes) + len(times) > limits.SIZES:
            raise InputError(
                f"{path}: the size changes in over {limits.SIZES:,} generations. Begin the "
                "history later, or replace slow growth by steps."
            )
        for time in times:
            size = deme.size_at(max(time, epoch.end_time))
            sizes[origin - time] = _genomes(path, size)
        rates.add(epoch.selfing_rate)
    if len(rates) > 1:
        raise InputError(
            f"{path}: selfing_rate changes between epochs, and we have one for all generations. "
            "Give every epoch after the first the same."
        )
    selfing = float(rates.pop() if rates else deme.epochs[0].selfing_rate) or None
    last = origin - math.ceil(ends[-1])
    when = (
        f"Generation 0 is the last of its first epoch, {origin:,} generations before its present, "
        f"which is thus t = {origin:,}. After t = {last:,} the size stays as it is."
        if len(ends) > 1
        else "It has one size, which holds from generation 1 on."
    )
    note = (
        f"{path.name} gave the sizes, as two genomes for each of its individuals. {when} The file "
        f"begins with {ancestral // 2:,} individuals, which is N = {ancestral:,}. Another N "
        f"changes generation 0 alone, or with `sizes_for: {ancestral}` scales all sizes."
    )
    changes = {g: size for g, size in sizes.items() if size != sizes.get(g - 1)}
    return History(changes, selfing, note)


def _only_deme(path: Path) -> "demes.Deme":
    """With its times in generations."""
    import demes
    from ruamel.yaml.error import YAMLError

    text = read_text(path, limits.CONFIG_BYTES)
    if "demes" not in text:
        raise InputError(f"{path} is not a Demes file, since it lists no demes. {_REMEDY}")
    try:
        graph = demes.loads(text).in_generations()
    except (YAMLError, *_FAULTS) as error:
        reasons = (" ".join(str(x).split())[:300] for x in (error, error.__cause__) if x)
        raise InputError(
            f"{path} is not a valid Demes file: {': '.join(reasons).rstrip('.')}. {_REMEDY}"
        ) from None
    if len(graph.demes) > 1:
        raise InputError(
            f"{path} has {len(graph.demes)} demes ({listed(x.name for x in graph.demes)}), and we "
            "model one population, without migration. Give a file with one deme."
        )
    [deme] = graph.demes
    if any(epoch.cloning_rate for epoch in deme.epochs):
        raise InputError(
            f"{path}: deme {deme.name} has a cloning_rate, but here every offspring comes from "
            "meiosis. Remove it."
        )
    return deme


def _genomes(path: Path, individuals: float) -> int:
    if not 0.5 <= individuals <= limits.POPULATION // 2:
        raise InputError(
            f"{path}: a population cannot have {individuals:g} individuals. Give sizes from 1 to "
            f"{limits.POPULATION // 2:,}."
        )
    return 2 * math.floor(individuals + 0.5)
