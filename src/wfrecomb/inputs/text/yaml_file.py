"""YAML as the user wrote it.

Every scalar stays text, and the config's schema says what it means. So `0011` is never read as 9,
`1e6` is a number where one is wanted, and `no` can name a sample.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from wfrecomb.errors import InputError
from wfrecomb.inputs.text.decoding import read_text
from wfrecomb.model import limits

Location = tuple[str | int, ...]

_DEEPEST = 20
# Aliases may expand a config to _FREE values, or to _GROWTH times its own.
_FREE, _GROWTH = 100_000, 100
_LONG = 50_000  # characters, from which libyaml's speed is worth its poorer messages
# What another encoding turns into, and YAML forbids or takes for the end of a line.
_GARBLED = re.compile("[\x0b-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]")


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


class _Loader(yaml.SafeLoader):
    """Measures the document as it is parsed, so that nothing too deep or too large is built."""

    def __init__(self, text: str, name: str) -> None:
        super().__init__(text)
        if len(text) > _LONG and yaml.__with_libyaml__:
            fast = yaml.CBaseLoader(text)
            for method in ("check_event", "peek_event", "get_event"):
                setattr(self, method, getattr(fast, method))
        self.file_name = name
        self.depth = self.written = self.expanded = 0
        self.sizes: dict[str, int] = {}  # of each finished anchor, in values

    def compose_node(self, parent: Any, index: Any) -> Any:
        event, before = self.peek_event(), self.expanded  # type: ignore[no-untyped-call]
        is_alias = isinstance(event, yaml.AliasEvent)
        self.written += 1
        self.expanded += self.sizes.get(event.anchor, 0) if is_alias else 1
        if fault := self._fault(event, is_alias):
            raise InputError(f"{self.file_name}, line {event.start_mark.line + 1}: {fault}.")
        self.depth += 1
        node = super().compose_node(parent, index)
        self.depth -= 1
        if event.anchor and not is_alias:
            self.sizes[event.anchor] = self.expanded - before
        return node

    def _fault(self, event: Any, is_alias: bool) -> str | None:
        if self.depth > _DEEPEST:
            return f"nested too deeply, past {_DEEPEST} levels. Remove the extra brackets or keys"
        if is_alias and event.anchor in self.anchors and event.anchor not in self.sizes:
            return f"nested too deeply: the alias *{event.anchor} is inside itself. Remove it"
        if is_alias and self.expanded > (most := max(_FREE, _GROWTH * self.written)):
            return f"the aliases expand to more than {most:,} values. Use fewer of them"
        if limits.is_too_slow(self.expanded, limits.CONFIG_VALUES):
            return (
                f"the config has more than {limits.CONFIG_VALUES:,} values. "
                f"{limits.TOO_SLOW_TO_CHECK}"
            )
        if "\ufffd" in getattr(event, "value", ""):
            return "this text is in an unknown encoding. Save the file as UTF-8"
        return None


def read_yaml(path: Path) -> Document:
    text, document = read_text(path, limits.CONFIG_BYTES), Document(str(path))
    # Word processors and web pages put non-breaking spaces where YAML needs plain ones.
    text = _GARBLED.sub("\ufffd", text.replace("\u00a0", " "))
    try:
        root = _Loader(text, str(path)).get_single_node()
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        hint = "Indent with spaces, not tabs" if "\\t" in str(error.problem) else _SYNTAX_HINT
        raise InputError(
            f"{path}, line {mark.line + 1 if mark else 1}: not valid YAML: {error.problem}. {hint}."
        ) from None
    except yaml.YAMLError as error:
        raise InputError(f"{path}: not valid YAML: {error}. {_SYNTAX_HINT}.") from None
    if root is not None:
        document.data = _convert(root, (), document)
    return document


_SYNTAX_HINT = "Check the indentation, brackets and quotes here and on the line above"


def _convert(node: yaml.Node, location: Location, document: Document) -> Any:
    document.lines.setdefault(location, node.start_mark.line + 1)
    if len(location) > _DEEPEST:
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
