"""YAML as a tree whose values know where they were written.

Scalars stay text, apart from null: the setting that receives one decides whether it is a number.
The tree is built from the parser's events, so no tag is ever acted on and limits apply as it grows.
"""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import yaml

from esnrun import limits
from esnrun.errors import InputError
from esnrun.text import marked_encoding, wide_encoding

_NULLS = ("", "~", "null", "Null", "NULL")
_YAML = "tag:yaml.org,2002:"
_TAGS = {None, "!", *(_YAML + name for name in ("str", "int", "float", "bool", "null", "seq", "map"))}


@dataclass(frozen=True, eq=False)
class Node:
    value: Any  # a scalar, a list of nodes or a dict of nodes
    origin: str  # a file, or a flag
    line: int = 0
    size: int = 1  # values, with aliases expanded
    depth: int = 0

    @property
    def place(self) -> str:
        return f"{self.origin}, line {self.line}" if self.line else self.origin

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.place}: {problem}")

    def plain(self) -> Any:
        if isinstance(self.value, dict):
            return {key: node.plain() for key, node in self.value.items()}
        return [node.plain() for node in self.value] if isinstance(self.value, list) else self.value

    def mapping(self, name: str) -> dict[str, "Node"]:
        if self.value is not None and not isinstance(self.value, dict):
            raise self.error(f"{name} should hold `key: value` lines, with a space after each colon.")
        return self.value or {}

    def find(self, path: tuple[str | int, ...]) -> tuple["Node", tuple[str | int, ...]]:
        """The deepest node that exists along the path, and the steps that led there."""
        node, taken = self, []
        for step in path:
            children = dict(enumerate(node.value)) if isinstance(node.value, list) else node.value
            if isinstance(children, dict) and step in children:
                node = children[step]
                taken.append(step)
        return node, tuple(taken)


def read(path: Path) -> Node:
    try:
        with path.open("rb") as file:
            content = file.read(limits.CONFIG_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the config {path}: {error.strerror}.") from None
    if len(content) > limits.CONFIG_BYTES:
        raise InputError(f"{path} is past the limit of {limits.CONFIG_BYTES:,} bytes for a config.")
    encoding = marked_encoding(content) or wide_encoding(content) or "utf-8"
    try:
        return parse(content.decode(encoding), str(path))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: this is not UTF-8 or UTF-16 text. Save it as UTF-8.") from None


def parse(text: str, origin: str, numbered: bool = True) -> Node:
    try:
        events = yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        builder, root = _Builder(events, origin, numbered), None
        for event in events:
            if isinstance(event, yaml.NodeEvent):
                node = builder.node(event, 0)
                if root is not None and node.value is not None:
                    raise node.error("a second YAML document starts here. Keep one to a file.")
                root = root or node
        return root or Node(None, origin)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        line = mark.line + 1 if mark and numbered else 0
        opened = error.context_mark.line + 1 if error.context_mark and numbered else line
        context = f" ({error.context} from line {opened})" if opened != line else ""
        remedy = "Check indentation (spaces, not tabs), brackets and quotes."
        if "\xa0" in text:
            remedy = "The text holds no-break spaces, as if pasted from a web page. Replace them with plain ones."
        raise Node(None, origin, line).error(f"not valid YAML: {error.problem}{context}. {remedy}") from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"{origin}: not valid YAML: {' '.join(str(error).split())}.") from None


def wrap(value: Any, origin: str, depth: int = 0) -> Node:
    """Python values as a tree."""
    if depth > limits.CONFIG_DEPTH:
        raise InputError(f"{origin}: nested past the limit of {limits.CONFIG_DEPTH} levels.")
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        return _container({str(key): wrap(item, origin, depth + 1) for key, item in value.items()}, Node(None, origin))
    if isinstance(value, list | tuple | range):
        return _container([wrap(item, origin, depth + 1) for item in value], Node(None, origin))
    if isinstance(value, bool):
        return Node(str(value).lower(), origin)
    if value is None:
        return Node(None, origin)
    return Node(os.fspath(value) if isinstance(value, os.PathLike) else str(value), origin)


def _container(value: Any, start: Node) -> Node:
    children = value.values() if isinstance(value, dict) else value
    size, depth = 1 + sum(child.size for child in children), 1 + max((c.depth for c in children), default=0)
    if size > limits.CONFIG_VALUES:
        raise start.error(f"with aliases expanded, this is past the limit of {limits.CONFIG_VALUES:,} values.")
    if depth > limits.CONFIG_DEPTH:
        raise start.error(f"nested past the limit of {limits.CONFIG_DEPTH} levels.")
    return replace(start, value=value, size=size, depth=depth)


class _Builder:
    def __init__(self, events: Iterator[Any], origin: str, numbered: bool) -> None:
        self.events, self.origin, self.numbered = events, origin, numbered
        self.anchors: dict[str, Node] = {}

    def node(self, event: Any, level: int) -> Node:
        here = Node(None, self.origin, event.start_mark.line + 1 if self.numbered else 0)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise here.error(f"the alias *{event.anchor} needs a finished &{event.anchor} above it.")
            return self.anchors[event.anchor]
        if event.tag not in _TAGS:
            tag = event.tag.replace(_YAML, "!!")
            raise here.error(f"the tag {tag} is not allowed: a config holds plain values. Remove it.")
        if level > limits.CONFIG_DEPTH:
            raise here.error(f"nested past the limit of {limits.CONFIG_DEPTH} levels.")
        if isinstance(event, yaml.ScalarEvent):
            null = event.value in _NULLS and not event.style and not (event.tag or "").endswith("str")
            node = Node(None if null else event.value, here.origin, here.line)
        elif isinstance(event, yaml.SequenceStartEvent):
            node = _container([self.node(item, level + 1) for item in self._until(yaml.SequenceEndEvent)], here)
        else:
            node = _container(self._mapping(level + 1), here)
        if event.anchor:
            self.anchors[event.anchor] = node
        return node

    def _until(self, end: type) -> Iterator[Any]:
        while not isinstance(event := next(self.events), end):
            yield event

    def _mapping(self, level: int) -> dict[str, Node]:
        own: dict[str, Node] = {}
        for event in self._until(yaml.MappingEndEvent):
            key, value = self.node(event, level), self.node(next(self.events), level)
            name = getattr(event, "value", key.value)  # a model may be called null
            if not isinstance(name, str):
                raise key.error("a key should be a plain word.")
            if name in own:
                raise key.error(f"'{name}' is given twice, on lines {own[name].line} and {key.line}. Remove one.")
            own[name] = replace(value, line=key.line)
        if (merge := own.pop("<<", None)) is None:
            return own
        merged: dict[str, Node] = {}
        for other in reversed(merge.value) if isinstance(merge.value, list) else [merge]:
            merged |= other.mapping("what `<<` merges")
        _container([merge], merge)  # counts against the limit even where keys repeat
        return merged | own
