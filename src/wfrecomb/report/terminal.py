"""Tables on the terminal. Nothing that a user wrote is read as markup."""

import re
import shutil
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TextIO

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from wfrecomb.report import observed
from wfrecomb.report.gallery import Opening, answer
from wfrecomb.report.tables import Verdicts

_STYLES = {"confirmed": "green", "refuted": "bold red", "inconclusive": "yellow"}


def _printable(text: str) -> str:
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "\ufffd", text)


def say(text: str = "", stream: TextIO | None = None) -> None:
    stream = stream or sys.stdout
    encoding = stream.encoding or "utf-8"
    print(_printable(text).encode(encoding, "replace").decode(encoding), file=stream)


def tell(text: str) -> None:
    """A remark that must not end up among the data on standard output."""
    say(text, sys.stderr)


def show_table(header: Sequence[str], rows: Iterable[Sequence[object]], wrap: str = "") -> None:
    """Only the column `wrap` is wrapped to fit the terminal."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name in header:
        table.add_column(name, no_wrap=bool(wrap) and name != wrap, overflow="fold")
    for row in rows:
        table.add_row(*(Text(_printable(str(cell)), _STYLES.get(str(cell), "")) for cell in row))
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else 160
    console = Console(width=width)
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def _show_experiment(sweep: str, verdicts: list[dict[str, Any]]) -> None:
    say(f"\nYour experiment ({sweep}: {verdicts[0]['model']})")
    say(f"{observed.QUESTION} {observed.headline(verdicts)}\n")
    rows = [(each["claim"], each["verdict"], each["finding"]) for each in verdicts]
    show_table(("claim", "verdict", "evidence"), rows, wrap="evidence")
    if (regions := observed.regions(verdicts))["rows"]:
        say()
        show_table(regions["columns"], regions["rows"])
        say(f"\n{regions['note']}")


def show_verdicts(judged: Verdicts, galleries: Mapping[str, Path], report: Path | None) -> bool:
    """Print the sweeps' answers and verdicts, and return whether any is `refuted`."""
    is_refuted = any(each["verdict"] == "refuted" for found in judged.values() for each in found)
    for sweep, found in judged.items():
        if observed.is_observed(found):
            _show_experiment(sweep, found)
    judged = {sweep: found for sweep, found in judged.items() if not observed.is_observed(found)}
    openings = {name: Opening.of(galleries.get(name), found) for name, found in judged.items()}
    for sweep, opening in openings.items():
        for outlook in opening.outlooks:
            say(f"\nYour population ({sweep}: {outlook['model']})\n{outlook['headline']}\n")
            show_table(outlook["columns"], outlook["rows"])
            say("".join(f"\n{remark}" for remark in outlook["remarks"]))
            for table in outlook.get("tables", []):
                say(f"\n{table['title']}\n")
                show_table(table["columns"], table["rows"])
                say(f"\n{table['note']}" * bool(table["note"]))
    rows = [
        (sweep, each["claim"], each["verdict"], f"{each['finding']} {each.get('remedy') or ''}")
        for sweep, opening in openings.items()
        for each in opening.shown
    ]
    if openings:
        say("\nDoes the theory hold? {}\n{}\n".format(*answer(openings.values())))
    if rows:
        show_table(("sweep", "claim", "verdict", "evidence"), rows, wrap="evidence")
    models: dict[str, list[str]] = {}
    for sweep, found in judged.items():
        models.setdefault(found[0]["model"], []).append(sweep)
    say("".join(f"\nThe model of {', '.join(names)}: {model}." for model, names in models.items()))
    for sweep, opening in openings.items():
        if claims := ", ".join(each["claim"] for each in opening.folded):
            say(f"\nThe sweep {sweep} cannot settle {claims}. The report says what would.")
    if report:
        say(f"\nReport: {report.absolute()}")
    return is_refuted
