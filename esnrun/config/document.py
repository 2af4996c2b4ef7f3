"""YAML as a tree of nodes that record the file and line where they were written.

Scalars stay text, apart from null: the setting that receives one decides whether it is a number.
The tree is built from the parser's events, so no tag is ever acted on and the size limits apply while it grows.
"""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import yaml

from esnrun import limits
from esnrun.errors import InputError
from esnrun.text import detect_bom_encoding, detect_utf16_encoding

NodePath = tuple[str | int, ...]
"""The mapping keys and list indices that lead from a node to one of its descendants."""

_NULL_SPELLINGS = ("", "~", "null", "Null", "NULL")
_TAG_PREFIX = "tag:yaml.org,2002:"
_ALLOWED_TAGS = {None, "!", *(_TAG_PREFIX + name for name in ("str", "int", "float", "bool", "null", "seq", "map"))}


@dataclass(frozen=True, eq=False)
class Node:
    """A value of a config, with the place where it was written. Nodes are compared by identity."""

    value: Any
    """Text, None, a list of nodes or a dict of nodes."""
    origin: str
    """The file or the command-line flag that the value comes from."""
    line: int = 0
    """Counted from 1, or 0 where the origin has no lines."""
    size: int = 1
    """The number of values in this subtree, with aliases expanded."""
    depth: int = 0
    """The number of levels below this node."""

    @property
    def place(self) -> str:
        """The origin and line, as an error message shows them."""
        return f"{self.origin}, line {self.line}" if self.line else self.origin

    def error(self, message: str) -> InputError:
        """Return an `InputError` whose message starts with this node's file and line."""
        return InputError(f"{self.place}: {message}")

    def plain(self) -> Any:
        """Return the value as ordinary dicts, lists and text, without nodes."""
        if isinstance(self.value, dict):
            return {key: node.plain() for key, node in self.value.items()}
        if isinstance(self.value, list):
            return [node.plain() for node in self.value]
        return self.value

    def mapping(self, name: str) -> dict[str, "Node"]:
        """Return this YAML mapping's entries, or {} for null. For other values, raise an error that calls it `name`."""
        if self.value is not None and not isinstance(self.value, dict):
            raise self.error(f"{name} should hold `key: value` lines, with a space after each colon.")
        return self.value or {}

    def as_list(self) -> list["Node"]:
        """Return the items of a list. Null counts as an empty list, and any other value as a list of one."""
        if self.value is None:
            return []
        return self.value if isinstance(self.value, list) else [self]

    def child(self, key: str) -> "Node":
        """Return an entry of this mapping, or a null node if the key is absent."""
        return self.value.get(key) or Node(None, self.origin)

    def find(self, path: NodePath) -> tuple["Node", NodePath]:
        """Follow a path of keys and indices, skipping absent ones, and return the node reached and the steps taken."""
        node = self
        taken = []
        for step in path:
            children = dict(enumerate(node.value)) if isinstance(node.value, list) else node.value
            if isinstance(children, dict) and step in children:
                node = children[step]
                taken.append(step)
        return node, tuple(taken)

    def nearest(self, *path: str | int) -> "Node":
        """Return the node at a path, or else the deepest one along it: the best place to report an error."""
        return self.find(path)[0]


def read(path: Path) -> Node:
    """Read a YAML file in UTF-8 or UTF-16, and return its root node."""
    try:
        with path.open("rb") as file:
            content = file.read(limits.CONFIG_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the config {path}: {error.strerror}.") from None
    if len(content) > limits.CONFIG_BYTES:
        raise InputError(f"{path} is past the limit of {limits.CONFIG_BYTES:,} bytes for a config.")
    encoding = detect_bom_encoding(content) or detect_utf16_encoding(content) or "utf-8"
    try:
        return parse(content.decode(encoding), str(path))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: this is not UTF-8 or UTF-16 text. Save it as UTF-8.") from None


def parse(text: str, origin: str, numbered: bool = True) -> Node:
    """Parse YAML text, and return its root node. Errors name `origin`, and also the line if `numbered`.

    `origin` is the file or the command-line flag that the text comes from. Invalid YAML raises an `InputError`.
    """
    try:
        events = yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        return _TreeBuilder(events, origin, numbered).build_root()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, origin, numbered) from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"{origin}: not valid YAML: {' '.join(str(error).split())}.") from None


def _syntax_error(error: yaml.MarkedYAMLError, text: str, origin: str, numbered: bool) -> InputError:
    """Convert the YAML parser's error about `text` to an `InputError` with a line number and a remedy."""
    line = 0
    context = ""
    mark = error.problem_mark or error.context_mark
    if numbered and mark:
        line = mark.line + 1
        if error.context_mark and error.context_mark.line != mark.line:
            context = f" ({error.context} from line {error.context_mark.line + 1})"
    remedy = "Check indentation (spaces, not tabs), brackets and quotes."
    if "\N{NO-BREAK SPACE}" in text:
        remedy = "The text holds no-break spaces, as if pasted from a web page. Replace them with plain ones."
    return Node(None, origin, line).error(f"not valid YAML: {error.problem}{context}. {remedy}")


def wrap(value: Any, origin: str, depth: int = 0) -> Node:
    """Convert Python values to a tree of nodes, with scalars as text, as if they had been read from YAML.

    `origin` is what error messages name in place of a file, and `depth` is the level of nesting so far.
    """
    if depth > limits.CONFIG_DEPTH:
        raise InputError(f"{origin}: nested past the limit of {limits.CONFIG_DEPTH} levels.")
    if hasattr(value, "tolist"):  # a NumPy array or scalar
        value = value.tolist()
    if isinstance(value, Mapping):
        entries = {str(key): wrap(item, origin, depth + 1) for key, item in value.items()}
        return _container_node(entries, Node(None, origin))
    if isinstance(value, list | tuple | range):
        return _container_node([wrap(item, origin, depth + 1) for item in value], Node(None, origin))
    if isinstance(value, bool):
        return Node(str(value).lower(), origin)
    if isinstance(value, os.PathLike):
        return Node(os.fspath(value), origin)
    if value is None:
        return Node(None, origin)
    return Node(str(value), origin)


def _container_node(content: list[Node] | dict[str, Node], start: Node) -> Node:
    """Return a node for a list or mapping at the place of `start`. Raise an error if it is too large or too deep."""
    children = content.values() if isinstance(content, dict) else content
    size = 1 + sum(child.size for child in children)
    depth = 1 + max((child.depth for child in children), default=0)
    if size > limits.CONFIG_VALUES:
        raise start.error(f"with aliases expanded, this is past the limit of {limits.CONFIG_VALUES:,} values.")
    if depth > limits.CONFIG_DEPTH:
        raise start.error(f"nested past the limit of {limits.CONFIG_DEPTH} levels.")
    return replace(start, value=content, size=size, depth=depth)


def _is_null(scalar: yaml.ScalarEvent) -> bool:
    """Return whether a scalar means null: it is spelled so, and is neither quoted nor tagged as a string."""
    return scalar.value in _NULL_SPELLINGS and not scalar.style and not (scalar.tag or "").endswith("str")


class _TreeBuilder:
    """Builds a tree of nodes from the event stream of the YAML parser."""

    def __init__(self, events: Iterator[Any], origin: str, numbered: bool) -> None:
        self._events = events
        self._origin = origin
        self._numbered = numbered
        self._anchors: dict[str, Node] = {}

    def build_root(self) -> Node:
        """Consume all events, and return the root of the first document. Any further document must be empty."""
        root = None
        for event in self._events:
            if not isinstance(event, yaml.NodeEvent):
                continue
            node = self._build_node(event, 0)
            if root is None:
                root = node
            elif node.value is not None:
                raise node.error("a second YAML document starts here. Keep one to a file.")
        return root or Node(None, self._origin)

    def _build_node(self, event: Any, depth: int) -> Node:
        """Return the node that starts with `event`, consuming the events of its children."""
        start = Node(None, self._origin, event.start_mark.line + 1 if self._numbered else 0)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise start.error(f"the alias *{event.anchor} needs a finished &{event.anchor} above it.")
            return self._anchors[event.anchor]
        if event.tag not in _ALLOWED_TAGS:
            tag = event.tag.replace(_TAG_PREFIX, "!!")
            raise start.error(f"the tag {tag} is not allowed: a config holds plain values. Remove it.")
        if depth > limits.CONFIG_DEPTH:
            raise start.error(f"nested past the limit of {limits.CONFIG_DEPTH} levels.")
        if isinstance(event, yaml.ScalarEvent):
            node = Node(None if _is_null(event) else event.value, start.origin, start.line)
        elif isinstance(event, yaml.SequenceStartEvent):
            items = [self._build_node(item, depth + 1) for item in self._events_until(yaml.SequenceEndEvent)]
            node = _container_node(items, start)
        else:
            node = _container_node(self._build_entries(depth + 1), start)
        if event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _events_until(self, end: type) -> Iterator[Any]:
        """Yield events up to the next one of type `end`, which is consumed but not yielded."""
        for event in self._events:
            if isinstance(event, end):
                return
            yield event

    def _build_entries(self, depth: int) -> dict[str, Node]:
        """Read the entries of a YAML mapping up to its end, and expand `<<`. `depth` counts the nesting so far.

        Each value records the line number of its key, for error messages.
        """
        entries: dict[str, Node] = {}
        for event in self._events_until(yaml.MappingEndEvent):
            key = self._build_node(event, depth)
            value = self._build_node(next(self._events), depth)
            name = getattr(event, "value", key.value)  # the raw text, because a model may be called null
            if not isinstance(name, str):
                raise key.error("a key should be a plain word.")
            if name in entries:
                raise key.error(f"'{name}' is given twice, on lines {entries[name].line} and {key.line}. Remove one.")
            entries[name] = replace(value, line=key.line)
        merge_key = entries.pop("<<", None)
        if merge_key is None:
            return entries
        return _merge_key_entries(merge_key) | entries


def _merge_key_entries(node: Node) -> dict[str, Node]:
    """Return the entries that YAML's merge key `<<` brings in. Of several mappings, the earlier one wins."""
    mappings = node.value if isinstance(node.value, list) else [node]
    entries: dict[str, Node] = {}
    for mapping in reversed(mappings):
        entries |= mapping.mapping("what `<<` merges")
    _container_node([node], node)  # check the limits on all that is merged, even where keys repeat
    return entries
