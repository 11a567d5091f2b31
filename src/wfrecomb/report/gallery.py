"""A folder's figures on disk: the files that users see, and the copies that the reports embed."""

import json
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wfrecomb.forks import in_forks
from wfrecomb.report.drawing import render
from wfrecomb.report.files import publish, write_whole
from wfrecomb.report.tables import as_csv
from wfrecomb.validate.claim import share_of

if TYPE_CHECKING:
    import pandas as pd

    from wfrecomb.config.figures import Figures
    from wfrecomb.report.results import Results
    from wfrecomb.report.views.sheet import Sheet

_INDEX = "figures.json"
_OPENING = "opening.json"
_NEVER_FOLDED = "lln"  # whether the limit applies is itself the answer

_OPEN = {
    "inconclusive": "the evidence is too thin",
    "vacuous": "the paper's bound says nothing in these cells",
    "skipped": "the sweep does not have what is needed",
}

Numbers = Callable[[], "Sheet | pd.DataFrame | None"]  # a plain table is shown as it is


def read_index(gallery: Path) -> dict[str, dict[str, Any]]:
    """The title, caption, width and files of each figure."""
    return dict(json.loads((gallery / _INDEX).read_text(encoding="utf-8")))


@dataclass(frozen=True)
class Opening:
    """What the terminal and the report say first about a sweep."""

    outlooks: list[dict[str, Any]]
    shown: list[dict[str, Any]]  # verdicts
    folded: list[dict[str, Any]]  # those that nobody asked for, and that its cells cannot settle
    methods: dict[str, Any] | None = None
    sizes: dict[str, str] = field(default_factory=dict)  # each N in words

    @classmethod
    def of(cls, gallery: Path | None, verdicts: list[dict[str, Any]]) -> "Opening":
        if not (gallery and (gallery / _OPENING).exists()):
            return cls([], verdicts, [])
        stored = json.loads((gallery / _OPENING).read_bytes())
        folded = [
            each
            for each in verdicts
            if each.get("out_of_reach") and not stored["asked"] and each["claim"] != _NEVER_FOLDED
        ]
        shown = [each for each in verdicts if each not in folded]
        return cls(stored["outlooks"], shown, folded, stored["methods"], stored["sizes"])


def answer(openings: Iterable[Opening]) -> tuple[str, str]:
    """Whether the theory holds, in a sentence; and then what is still open."""
    tally = Counter(each["verdict"] for opening in openings for each in opening.shown)
    total, confirmed = tally.total(), tally["confirmed"]
    confirm = f"the simulations confirm {share_of(confirmed, total, 'claim')}."
    if tally["refuted"]:
        lead = f"No: the simulations contradict {share_of(tally['refuted'], total, 'claim')}."
        rest = [f"They confirm {confirmed}."] * bool(confirmed)
    elif 0 < confirmed == total:
        lead, rest = f"Yes: {confirm}", ["Nothing was refuted."]
    else:
        more = f"and {confirm}" if confirmed else "but these cells confirm nothing either."
        lead, rest = f"Nothing was refuted, {more}", []
    for verdict, words in _OPEN.items():
        if count := tally[verdict]:
            rest.append(f"{count} {'is' if count == 1 else 'are'} {verdict}: {words}.")
    return lead, " ".join(rest)


Drawn = tuple[dict[str, Any], dict[str, bytes]]  # a figure's entry in the index, and its files


def _draw(
    name: str, numbers: Numbers, options: "Figures", style: str | None, gallery: Path, sweep: str
) -> Drawn | None:
    from wfrecomb.report.figures import FIGURES
    from wfrecomb.report.views.sheet import Sheet

    if (found := numbers()) is None:
        return None
    spec = FIGURES[name]
    sheet = found if isinstance(found, Sheet) else Sheet.plain(spec, found)
    images, width = render(name, sheet, options, style, options.view_of(sweep, name).width_mm)
    table, caption = sheet.table, sheet.caption
    (gallery / f"{name}.svg").write_bytes(images["svg"])
    own = {kind: images[kind] for kind in options.formats}
    own |= {"csv": as_csv(table).encode(), "txt": f"{spec.title}. {caption}\n".encode()}
    files = {f"{name}.{kind}": content for kind, content in own.items()}
    entry = {"title": spec.title, "caption": caption, "width_mm": width}
    return entry | {"files": list(files)}, files


def write_gallery(
    tables: Mapping[str, Numbers],
    options: "Figures",
    style: str | None,
    figures: Path,
    gallery: Path,
    sweep: str = "controls",
    processes: int = 1,
    besides: Callable[[], None] = lambda: None,
) -> None:
    """Draw the figures whose `tables` give numbers, and do the work `besides` meanwhile."""
    gallery.mkdir(parents=True, exist_ok=True)
    calls: list[Callable[[], Drawn | None]] = [besides]
    calls += [partial(_draw, *each, options, style, gallery, sweep) for each in tables.items()]
    _, *results = in_forks(calls, processes)
    drawn = {name: result for name, result in zip(tables, results, strict=True) if result}
    publish({name: data for _, files in drawn.values() for name, data in files.items()}, figures)
    write_whole(gallery / _INDEX, json.dumps({name: entry for name, (entry, _) in drawn.items()}))


def write_sweep_gallery(
    results: "Results",
    options: "Figures",
    style: str | None,
    figures: Path,
    gallery: Path,
    processes: int = 1,
) -> None:
    """Every figure for which the sweep has the data, and what its results open with."""
    from wfrecomb.report.figures import FIGURES
    from wfrecomb.report.methods import methods
    from wfrecomb.report.outlook import outlooks
    from wfrecomb.report.views.names import Names

    def write_opening() -> None:
        if results.grids[0].is_observed:  # its verdicts say it all
            (gallery / _OPENING).unlink(missing_ok=True)
            return
        names = Names(results)
        sizes = {N: names.label("N", N, {}).removeprefix("N = ") for N in names.values["N"]}
        opening = {"outlooks": outlooks(results), "methods": methods(results), "sizes": sizes}
        write_whole(gallery / _OPENING, json.dumps(opening | {"asked": "claims" in results.config}))

    sweep = results.store.attrs["sweep"]
    tables = {
        name: partial(spec.numbers, results, options.view_of(sweep, name))
        for name, spec in FIGURES.items()
    }
    write_gallery(tables, options, style, figures, gallery, sweep, processes, write_opening)
