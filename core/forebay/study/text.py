"""YAML as plain data, with the line of every key. Nothing in a file can run code or grow without bound."""

from __future__ import annotations

import io
import warnings
from typing import Any

from ruamel.yaml import YAML, YAMLError
from ruamel.yaml.nodes import MappingNode, ScalarNode

from forebay.errors import InputError, Keys

MOST_BYTES = 2_000_000
MOST_ITEMS = 500_000
MOST_DEPTH = 40
_TAG = "tag:yaml.org,2002:"


class _Reader:
    def __init__(self, name: str) -> None:
        self.name, self.yaml = name, YAML(typ="safe", pure=True)
        self.lines: dict[Keys, int] = {}
        self.items = 0

    def problem(self, line: int, message: str) -> InputError:
        return InputError(f"{self.name}:{line + 1}: {message}")

    def plain(self, node: Any, at: Keys, depth: int = 0) -> Any:
        self.items += 1
        self.lines.setdefault(at, node.start_mark.line + 1)
        if self.items > MOST_ITEMS or depth > MOST_DEPTH:
            raise self.problem(
                node.start_mark.line,
                f"The study expands past the limit of {MOST_ITEMS:,} values or {MOST_DEPTH} levels. "
                "Look for aliases that repeat each other, and put long series in a data file.",
            )
        if isinstance(node, ScalarNode):
            return self.scalar(node)
        if node.tag not in (_TAG + "map", _TAG + "seq"):
            raise self.problem(node.start_mark.line, f"The tag '{node.tag}' is not allowed. Remove it.")
        if isinstance(node, MappingNode):
            return self.mapping(node, at, depth)
        return [self.plain(item, (*at, i), depth + 1) for i, item in enumerate(node.value)]

    def scalar(self, node: Any) -> Any:
        kind = str(node.tag).removeprefix(_TAG)
        if kind in ("str", "timestamp", "value", "merge"):
            return node.value.strip()
        if kind in ("int", "float", "bool", "null"):
            try:
                return self.yaml.constructor.construct_object(node)
            except (ValueError, KeyError, IndexError):
                raise self.problem(node.start_mark.line, f"'{node.value:.40}' is not a number. Correct it.") from None
        raise self.problem(node.start_mark.line, f"The tag '{node.tag}' is not allowed. Remove it.")

    def mapping(self, node: Any, at: Keys, depth: int) -> dict[str, Any]:
        result: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for key, value in node.value:
            line = key.start_mark.line
            if not isinstance(key, ScalarNode):
                raise self.problem(line, "A key must be a plain name. Check the brackets and colons.")
            if key.tag == _TAG + "merge":
                others = self.plain(value, at, depth + 1)
                for other in others if isinstance(others, list) else [others]:
                    if not isinstance(other, dict):
                        raise self.problem(line, "`<<` merges a group of keys. Point it at one.")
                    merged = other | merged
                continue
            name = key.value.strip()
            if name in result:
                raise self.problem(line, f"'{name}' was already given on line {self.lines[*at, name]}. Keep one.")
            self.lines[*at, name] = line + 1
            result[name] = self.plain(value, (*at, name), depth + 1)
        return merged | result


def parse(text: str, name: str) -> tuple[Any, dict[Keys, int]]:
    reader = _Reader(name)
    if len(text) > MOST_BYTES:
        raise reader.problem(0, f"A study is limited to {MOST_BYTES // 10**6} MB. Put long series in a data file.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # an anchor may be reused
            node = reader.yaml.compose(text.replace("\u00a0", " "))  # text pasted from a page has hard spaces
    except (YAMLError, AssertionError, ValueError, OverflowError) as error:
        mark = getattr(error, "problem_mark", None)
        opened = getattr(error, "context_mark", None)
        line = mark.line if mark else text.count("\n", 0, getattr(error, "position", 0))
        since = f" (in what begins on line {opened.line + 1})" if opened and opened.line != line else ""
        what = getattr(error, "problem", None) or getattr(error, "reason", None) or error
        raise reader.problem(
            line,
            f"This is not valid YAML: {what}{since}. Check the brackets, quotes and indentation (spaces, not tabs).",
        ) from None
    except RecursionError:
        raise reader.problem(0, f"The study is nested past the limit of {MOST_DEPTH} levels. Flatten it.") from None
    return (None if node is None else reader.plain(node, ())), reader.lines


def dump(data: Any) -> str:
    yaml = YAML(typ="safe", pure=True)
    yaml.representer.sort_base_mapping_type_on_output = False  # outlets are served in the order written
    yaml.representer.ignore_aliases = lambda _data: True
    yaml.width = 110
    yaml.dump(data, stream := io.StringIO())
    return stream.getvalue()
