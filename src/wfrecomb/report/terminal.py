"""Tables on the terminal. Nothing that a user wrote is read as markup."""

import re
import shutil
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from wfrecomb.report.tables import Verdicts

_STYLES = {"confirmed": "green", "refuted": "bold red", "inconclusive": "yellow"}


def _printable(text: str) -> str:
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "\ufffd", text)


def say(text: str = "") -> None:
    encoding = sys.stdout.encoding or "utf-8"
    print(_printable(text).encode(encoding, "replace").decode(encoding))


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


def show_verdicts(judged: Verdicts, galleries: Mapping[str, Path], report: Path | None) -> bool:
    """Print the sweeps' verdicts, and return whether any is `refuted`."""
    verdicts = [(sweep, each) for sweep, found in judged.items() for each in found]
    if verdicts:
        say()
        show_table(
            ("sweep", "claim", "verdict", "evidence"),
            (
                (sweep, v["claim"], v["verdict"], f"{v['finding']} {v.get('remedy') or ''}".strip())
                for sweep, v in verdicts
            ),
            wrap="evidence",
        )
    if report:
        say(f"\nReport: {report.absolute()}")
    return any(verdict["verdict"] == "refuted" for _, verdict in verdicts)
