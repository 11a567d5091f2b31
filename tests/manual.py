"""Following a page of the manual as its reader would.

| On the page | What is done |
|---|---|
| A block after "… as `NAME`:" | It is saved under that name. |
| A `python` block | It is run, and must print the `text` block after it, or nothing. |
| A `console` block | Its `$ wfrecomb …` is run, and must print the rest. `...` is any text. |
"""

import contextlib
import io
import re
import shlex
import subprocess
import sys
from unittest.mock import patch

from tests.running import ROOT, WFRECOMB
from wfrecomb import cli

PAGES = {
    path.relative_to(ROOT).as_posix().removeprefix("docs/"): path
    for path in sorted([ROOT / "README.md", *ROOT.glob("docs/**/*.md")])
}
_BLOCK = re.compile(
    r"(?:\bas\s`([\w.-]+)`:\s+)?^```(\S*)\n(.*?)^```(?:\s*^```text\n(.*?)^```)?", re.S | re.M
)
_COSTS = re.compile(r"\d+\s+cores?|about\s+\d+\s+(?:s|min)\b|[\d.]+\s+[kM]B")


def read(page):
    return PAGES[page].read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", read(page), re.DOTALL)


def command(line, folder):
    arguments = shlex.split(line)
    if arguments[1] == "run":  # it forks, and so needs a process of its own
        run = [*WFRECOMB, *arguments[1:], "--cores", "1"]
        both = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
        done = subprocess.run(run, cwd=folder, check=False, **both)
        assert done.returncode == 3 * bool(re.search(r" refuted {2}", done.stdout)), done.stdout
        return done.stdout
    with (
        patch.object(sys, "argv", arguments),
        contextlib.redirect_stdout(io.StringIO()) as output,
        contextlib.redirect_stderr(output),
    ):
        try:
            cli.main()
        except SystemExit as end:
            assert not end.code, output.getvalue()
    return output.getvalue()


def follow(page, folder):
    """What each example shows and what it prints. `folder` must be the working directory."""
    for name in re.findall(r"\]\((toy\.\w+)\)", read(page)):
        (folder / name).write_bytes((PAGES[page].parent / name).read_bytes())
    names = {}
    for file, language, text, shown in _BLOCK.findall(read(page)):
        if file:
            (folder / file).write_text(text, encoding="utf-8")
        elif language == "console":
            line, _, shown = text.removeprefix("$ ").replace("\\\n", "").partition("\n")
            yield shown, command(line, folder)
        elif language == "python":
            with contextlib.redirect_stdout(io.StringIO()) as output:
                exec(text, names)
            yield shown, output.getvalue()


def _words(text):
    """Without what depends on the machine: estimated costs, and digits beyond the tenth."""
    text = _COSTS.sub("", text)
    pieces = re.findall(r"(\d+(?:\.\d+)?(?:e[+-]?\d+)?)|([^\d\s─]+)", text)
    return "".join(f"{float(number):.10g} " if number else f"{word} " for number, word in pieces)


def is_shown(shown, printed):
    pattern = r"(?:.* )?".join(re.escape(_words(part)) for part in shown.split("..."))
    return re.fullmatch(pattern, _words(printed)) is not None
