"""Tables as CSV and LaTeX. Users' text stays text in both."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

Verdicts = Mapping[str, list[dict[str, Any]]]  # by sweep

_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "|": "$|$",
    "<": "$<$",
    ">": "$>$",
    "−": "$-$",
    "·": r"$\cdot$",
    "×": r"$\times$",
    "≤": r"$\leq$",
    "…": r"\dots{}",
    "≥": r"$\geq$",
    "ρ": r"$\rho$",
    "∞": r"$\infty$",
}


def as_csv(table: "pd.DataFrame") -> str:
    """A spreadsheet would run text that starts like a formula, so it gets a leading apostrophe."""
    guarded = {}
    for name in table.select_dtypes(exclude=["number", "bool"]):
        risky = {text for text in table[name].unique() if re.match(r"[-=+@\t\r]", str(text))}
        guarded[name] = table[name].replace(
            {text: f"'{text}" for text in risky if isinstance(text, str)}
        )
    return str(table.assign(**guarded).to_csv(index=False, lineterminator="\n"))


def verdicts_as_latex(verdicts: Verdicts) -> str:
    """A tabular environment that needs no package."""
    lines = [
        r"\begin{tabular}{lllp{0.42\linewidth}}",
        r"\hline",
        r"Sweep & Claim & Verdict & Evidence \\",
        r"\hline",
    ]
    for sweep, found in verdicts.items():
        for verdict in found:
            cells = (sweep, verdict["claim"], verdict["verdict"], verdict["finding"])
            lines.append(
                " & ".join(cell.translate(str.maketrans(_LATEX)) for cell in cells) + r" \\"
            )
    return "\n".join([*lines, r"\hline", r"\end{tabular}", ""])
