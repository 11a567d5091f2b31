"""YAML as the user wrote it.

Every scalar stays text, and the config's schema says what it means. So `0011` is never read as 9,
`1e6` is a number where one is wanted, and `no` can name a sample.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from wfrecomb.errors import InputError
from wfrecomb.inputs.text import read_text
from wfrecomb.model import limits

Location = tuple[str | int, ...]

_MOST_VALUES = 5_000_000  # once aliases are expanded
_DEEPEST = 20


@dataclass
class Document:
    """Nested dicts and lists, with the line on which each key stands."""

    name: str
    data: Any = None
    lines: dict[Location, int] = field(default_factory=dict)

    def place(self, *location: str | int) -> str:
        """The file, line and key, for a message."""
        known = (location[:end] for end in range(len(location), 0, -1))
        line = next((f", line {self.lines[at]}" for at in known if at in self.lines), "")
        keys = ".".join(key for key in location if isinstance(key, str))
        return f"{self.name}{line}" + (f": {keys}" if keys else "")


def read_yaml(path: Path) -> Document:
    text, document = read_text(path, limits.CONFIG_BYTES), Document(str(path))
    try:
        # Word processors and web pages put non-breaking spaces where YAML needs plain ones.
        root = yaml.compose(text.replace("\u00a0", " "), Loader=yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        hint = "Indent with spaces, not tabs" if "\\t" in str(error.problem) else _SYNTAX_HINT
        raise InputError(
            f"{path}, line {mark.line + 1 if mark else 1}: not valid YAML: {error.problem}. {hint}."
        ) from None
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{path}: not valid YAML: {error}. {_SYNTAX_HINT}.") from None
    if root is not None:
        document.data = _convert(root, (), document)
    return document


_SYNTAX_HINT = "Check the indentation, brackets and quotes here and on the line above"


def _convert(node: yaml.Node, location: Location, document: Document) -> Any:
    document.lines.setdefault(location, node.start_mark.line + 1)
    if len(location) > _DEEPEST or len(document.lines) > _MOST_VALUES:
        raise InputError(f"{document.place(*location[:3])}: nested too deeply. Remove the aliases.")
    if isinstance(node, yaml.SequenceNode):
        return [_convert(item, (*location, i), document) for i, item in enumerate(node.value)]
    if isinstance(node, yaml.MappingNode):
        return _mapping(node, location, document)
    return None if node.tag.endswith(":null") else node.value


def _mapping(node: yaml.MappingNode, location: Location, document: Document) -> dict[str, Any]:
    own: dict[str, Any] = {}
    inherited: dict[str, Any] = {}
    for key, value in node.value:
        line = key.start_mark.line + 1
        if not isinstance(key, yaml.ScalarNode):
            raise InputError(f"{document.name}, line {line}: a key must be text. Quote it.")
        here = (*location, key.value)
        if key.value in own:
            raise InputError(
                f"{document.name}, line {line}: the key '{key.value}' is a duplicate of the one on "
                f"line {document.lines[here]}. Keep one of them."
            )
        document.lines[here] = line
        converted = _convert(value, here, document)
        if not key.tag.endswith(":merge"):
            own[key.value] = converted
            continue
        for base in converted if isinstance(converted, list) else [converted]:
            if not isinstance(base, dict):
                raise InputError(f"{document.place(*here)}: only a mapping can be merged.")
            inherited = base | inherited
    return inherited | own
