"""Sphinx's settings for `make docs`. The site needs no network, to be built or to be read."""

import re
import subprocess
import sys
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from pygments.lexers import PythonLexer, TextLexer
from sphinx.util.docutils import SphinxDirective

import wfrecomb
from wfrecomb import cli

# Some names are imported at their first use, and autodoc would miss them.
vars(wfrecomb).update({name: getattr(wfrecomb, name) for name in wfrecomb.__all__})

project, release = "wfrecomb", wfrecomb.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
default_role = "literal"  # `N` in a docstring is code, as it is in Markdown
highlight_language = "none"
smartquotes_action = "D"  # quotes stay straight, since many are Python's

myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3

autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_attr_annotations = False
napoleon_use_param = False
napoleon_custom_sections = ["Returns"]  # as prose, and not as a list of types
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = "wfrecomb"
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_math_renderer = "mathml"
html_copy_source = html_show_copyright = False
html_show_search_summary = False  # a page that is opened from disk may not fetch others

# The other methods and properties of the public classes are internal.
PUBLIC_MEMBERS = {"marginal", "model", "notes", "p0", "sites", "z0"}


def add_navigation(app, page, source):
    """The sidebar follows the tables of index.md. A page that they lack is added to them."""
    if page != "index":
        return
    sections = {
        part.partition("\n")[0]: re.findall(r"^\| \[(.+?)\]\(([\w/-]+)\.md\)", part, re.M)
        for part in source[0].split("\n## ")[1:]
    }
    listed = {name for links in sections.values() for _, name in links}
    for name in sorted(app.env.found_docs - listed - {"index"}):
        title = Path(app.env.doc2path(name)).read_text(encoding="utf-8").partition("\n")[0]
        section = "How to" if name.startswith("how-to/") else "Reference"
        sections[section].append((title.lstrip("# "), name))
    for caption, links in sections.items():
        entries = "".join(f"{title} <{name}>\n" for title, name in links)
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n{entries}```\n" * any(links)


def is_internal(app, owner, name, member, skip, options):
    return skip or (owner == "class" and name not in PUBLIC_MEMBERS)


class CommandHelp(SphinxDirective):
    """A section for each command, with what its --help prints."""

    def run(self):
        sections = []
        for name in (command.callback.__name__ for command in cli.app.registered_commands):
            command = [sys.executable, "-m", "wfrecomb", name, "--help"]
            text = subprocess.check_output(command, encoding="utf-8")
            title, body = nodes.title(text=f"wfrecomb {name}"), nodes.literal_block(text, text)
            sections.append(nodes.section("", title, body, ids=[f"wfrecomb-{name}"]))
        return sections


def write_inline_math(writer, node):
    writer.body.append(convert(node.astext()))
    raise nodes.SkipNode


def write_block_math(writer, node):
    writer.body.append(f'<div class="formula">{convert(node.astext(), display="block")}</div>')
    raise nodes.SkipNode


def setup(app):
    app.connect("source-read", add_navigation)
    app.connect("autodoc-skip-member", is_internal)
    app.add_lexer("csv", TextLexer)
    app.add_lexer("snakemake", PythonLexer)
    app.add_directive("command-help", CommandHelp)
    # Browsers typeset MathML themselves, so no script or font has to be fetched.
    app.add_html_math_renderer("mathml", (write_inline_math, None), (write_block_math, None))
    return {"parallel_read_safe": True}
