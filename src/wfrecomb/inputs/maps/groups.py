"""Maps that name each linkage group once, rewritten to name it in every row."""

import re
from collections import Counter
from dataclasses import replace

from wfrecomb.inputs.text.columns import Column, words
from wfrecomb.inputs.text.rows import Sheet

# As Lep-MAP3 writes "#*** LG = 1 likelihood = -100", and JoinMap "group 1".
_HEADING = re.compile(
    r'(?im)^("?#.*?\b|[^\w\n]*(?=group |[a-z _.-]+\w+(?: \(.*\))?\W*$))'
    r"(?:lg|(?:linkage.)?group|chr(?:om(?:osome)?)?|scaffold)(?: no)?[ =:_.#-]*(?:lg)?"
    r"([a-z]{0,2}\d+(?:[._]\d+|[a-z])?|[ivx]+|[a-z])\b"
)


def under_headings(sheet: Sheet) -> Sheet:
    """With one more column, if headings between the rows name several groups."""
    # Headings are worded alike, unlike remarks that mention a chromosome.
    wordings = Counter(words(opening) for opening, _ in set(_HEADING.findall(sheet.text)))
    if max(wordings.values(), default=0) < 2:
        return sheet
    lines, group, groups = sheet.text.split("\n"), "", []
    for i, line in enumerate(lines):
        if (heading := _HEADING.match(line)) and wordings[words(heading[1])] > 1:
            group, lines[i] = heading[2], ""
        groups.append(group)
    plain = replace(sheet, text="\n".join(lines))
    rows = {n: [*cells, groups[n - 1]] for n, cells in plain.rows()}
    names = {cells[-1] for cells in rows.values()}
    if len(names) < 2 or "" in names:  # the first group needs a heading too
        return sheet
    header = sheet.header and [*sheet.header, "group"]
    return _rewritten(replace(sheet, header=header, width=sheet.width + 1), rows)


def filled_down(sheet: Sheet, sample: Column) -> Sheet:
    """A spreadsheet saves a merged cell in its first row, and leaves the others empty."""
    if not sample.cells[0] or all(sample.cells):
        return sheet
    rows = dict(sheet.rows())
    names: list[str] = []
    for cells in rows.values():
        names += [cells[sample.index]] * bool(cells[sample.index])
        cells[sample.index] = names[-1]
    return _rewritten(sheet, rows) if len(set(names)) == len(names) else sheet


def _rewritten(sheet: Sheet, rows: dict[int, list[str]]) -> Sheet:
    lines = ("\t".join(rows.get(n + 1, ())) for n in range(max(rows)))
    return replace(sheet, text="\n".join(lines), separator="\t")
