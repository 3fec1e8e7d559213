"""Abaqus and CalculiX .inp files: nodes, elements, sets and surfaces, flat or as parts and instances.

meshio keeps only the last instance's nodes and knows no heat-transfer elements, so it is not used here.
"""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from fem_thermal.errors import InputError
from fem_thermal.mesh.readers.raw import Block, RawGroup, RawMesh
from fem_thermal.mesh.source import indices_of
from fem_thermal.quantities.text_file import read_text

_ELEMENT = re.compile(
    r"(?:DCC|DC|C)(3D|2D|AX|PS|PE|1D)(\d+)[A-Z]*|(T[23]D)(\d)[A-Z]*|(?:DS|S|M3D|STRI)(\d)\w*"
)
_SHAPES = {
    3: {
        4: "tetrahedron",
        10: "tetrahedron",
        5: "pyramid",
        6: "prism",
        15: "prism",
        8: "hexahedron",
        20: "hexahedron",
    },
    2: {3: "triangle", 6: "triangle", 4: "quadrilateral", 8: "quadrilateral"},
    1: {2: "interval", 3: "interval"},
}
_FACES = {
    "tetrahedron": ("012", "031", "132", "230"),
    "hexahedron": ("0123", "4765", "0451", "1562", "2673", "3740"),
    "prism": ("012", "354", "0341", "1452", "2530"),
    "pyramid": ("0123", "041", "142", "243", "340"),
    "triangle": ("01", "12", "20"),
    "quadrilateral": ("01", "12", "23", "30"),
}
_FACE_SHAPES = {2: "interval", 3: "triangle", 4: "quadrilateral"}
_GENERATORS = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "SYSTEM", "IMPORT")
_DEEPEST_INCLUDE = 20


@dataclass
class _Card:
    keyword: str
    options: dict[str, str]
    place: str
    lines: list[list[str]] = field(default_factory=list)

    @property
    def values(self) -> list[str]:
        return [value for line in self.lines for value in line if value]


@dataclass
class _Scope:
    """An instance, or the model itself: the file's numbers are its own."""

    name: str = ""
    node_tags: list[np.ndarray] = field(default_factory=list)
    node_rows: list[np.ndarray] = field(default_factory=list)
    element_tags: dict[int, np.ndarray] = field(default_factory=dict)

    def nodes(self, tags: np.ndarray) -> np.ndarray:
        slots = indices_of(tags, np.concatenate([np.empty(0, int), *self.node_tags]))
        if np.any(slots < 0):
            raise ValueError(f"node {tags[slots < 0].flat[0]} is not defined")
        return np.concatenate(self.node_rows)[slots]


def read(path: Path) -> RawMesh:
    return _Deck().read(list(_cards(path, 0)))


def _cards(path: Path, depth: int) -> Iterator[_Card]:
    card = None
    for place, line in _lines(path, depth):
        if line.startswith("*"):
            keyword, *parts = (part.strip() for part in line[1:].split(","))
            pairs = (part.partition("=") for part in parts)
            options = {key.strip().upper(): value.strip().strip('"') for key, _, value in pairs}
            if card:
                yield card
            card = _Card(" ".join(keyword.upper().split()), options, place)
        elif card:
            card.lines.append([value.strip().strip('"') for value in line.rstrip(", ").split(",")])
    if card:
        yield card


def _lines(path: Path, depth: int) -> Iterator[tuple[str, str]]:
    if depth > _DEEPEST_INCLUDE:
        raise InputError(f"{path.name} includes itself")
    for number, line in enumerate(read_text(path, fallback_encoding="cp1251").split("\n"), start=1):
        line = line.strip()
        is_keyword = line[:1] == "*" != line[1:2]
        included = re.search(r'input\s*=\s*"?([^",]+)', line, re.IGNORECASE) if is_keyword else None
        if line and not line.startswith("**") and not line.upper().startswith("*INCLUDE"):
            yield f"{path.name}, line {number}" if line[0] == "*" else "", line
        if included:
            yield from _lines(path.parent / included[1].strip(), depth + 1)


class _Deck:
    def __init__(self) -> None:
        self._points: list[np.ndarray] = []
        self._blocks: list[Block] = []
        self._scopes = {"": _Scope()}
        self._groups: dict[tuple[str, str], RawGroup] = {}
        """Under their kind and their name in capitals, as Abaqus ignores case."""

    def read(self, cards: list[_Card]) -> RawMesh:
        parts: dict[str, list[_Card]] = {}
        remaining = iter(cards)
        for card in remaining:
            if card.keyword not in ("PART", "INSTANCE"):
                self._apply(card, self._scopes[""])
                continue
            inner = _until(remaining, f"END {card.keyword}")
            if card.keyword == "PART":
                parts[card.options.get("NAME", "").upper()] = inner
            else:
                self._instance(card, parts.get(card.options.get("PART", "").upper(), []) + inner)
        points = np.concatenate([np.empty((0, 3)), *self._points])
        return RawMesh(points, self._blocks, list(self._groups.values()))

    def _instance(self, card: _Card, cards: list[_Card]) -> None:
        scope = self._scopes[card.options.get("NAME", "").upper()] = _Scope(card.options.get("NAME", ""))
        first = len(self._points)
        for inner in cards:
            self._apply(inner, scope)
        rows = {index: np.arange(len(tags)) for index, tags in scope.element_tags.items()}
        self._group("elements", scope.name).elements |= rows
        try:
            for line in card.lines:
                motion = np.array(line, dtype=float)
                self._points[first:] = [_placed(points, motion) for points in self._points[first:]]
        except ValueError:
            raise InputError(f"{card.place}: expected a translation, then a rotation of 7 numbers") from None

    def _apply(self, card: _Card, scope: _Scope) -> None:
        if (card.keyword in _GENERATORS and card.lines) or card.options.get("SYSTEM", "R").upper() != "R":
            raise InputError(
                f"{card.place}: *{card.keyword} makes or moves nodes; export the mesh with plain *NODE and *ELEMENT"
            )
        actions = {"NODE": self._nodes, "ELEMENT": self._elements, "SURFACE": self._surface}
        actions |= dict.fromkeys(("NSET", "ELSET"), self._set)
        try:
            if card.keyword in actions and card.lines:
                actions[card.keyword](card, scope)
        except (ValueError, IndexError, KeyError) as error:
            raise InputError(f"{card.place}: cannot read this *{card.keyword}: {error}") from None

    def _nodes(self, card: _Card, scope: _Scope) -> None:
        rows = [[value or "0" for value in (*line, "", "", "")[:4]] for line in card.lines]
        table = np.array(rows, dtype=float)
        scope.node_tags.append(table[:, 0].astype(int))
        scope.node_rows.append(sum(map(len, self._points)) + np.arange(len(table)))
        self._points.append(table[:, 1:])
        if "NSET" in card.options:
            self._add("nodes", card.options["NSET"], scope, RawGroup("", nodes=scope.node_rows[-1]))

    def _elements(self, card: _Card, scope: _Scope) -> None:
        name = card.options["TYPE"].upper()
        if not (match := _ELEMENT.fullmatch(name)):
            raise ValueError(f"elements of type {name} have no volume to conduct in; remove them")
        dim = 3 if match[1] == "3D" else 1 if match[1] == "1D" or match[3] else 2
        count = int(match[2] or match[4] or match[5])
        table = np.array(card.values, dtype=int).reshape(-1, count + 1)
        nodes = scope.nodes(table[:, 1:])
        scope.element_tags[len(self._blocks)] = table[:, 0]
        block = Block(_SHAPES[dim][count], nodes[:, [0, 2, 1]] if (dim, count) == (1, 3) else nodes)
        members = self._appended(block)
        if "ELSET" in card.options:
            self._add("elements", card.options["ELSET"], scope, members)

    def _appended(self, block: Block) -> RawGroup:
        self._blocks.append(block)
        return RawGroup("", elements={len(self._blocks) - 1: np.arange(len(block.nodes))})

    def _set(self, card: _Card, scope: _Scope) -> None:
        kind = "nodes" if card.keyword == "NSET" else "elements"
        owner = self._scopes[card.options["INSTANCE"].upper()] if "INSTANCE" in card.options else scope
        if "GENERATE" in card.options:
            ranges = [[*map(int, line), 1][:3] for line in card.lines]
            if any(last - first > 1e9 for first, last, _ in ranges):
                raise ValueError("the range is longer than any mesh")
            tags = np.concatenate([np.arange(first, last + 1, step) for first, last, step in ranges])
            found = [self._by_tags(kind, tags, owner)]
        else:
            tags = np.array([value for value in card.values if value.isdigit()], dtype=int)
            found = [self._by_tags(kind, tags, owner)]
            found += [self._by_name(kind, value, owner) for value in card.values if not value.isdigit()]
        for members in found:
            self._add(kind, card.options[card.keyword], scope, members)

    def _surface(self, card: _Card, scope: _Scope) -> None:
        kind = card.options.get("TYPE", "ELEMENT").upper()
        for target, *side in card.lines if kind in ("ELEMENT", "NODE") else []:
            members = self._by_name("nodes" if kind == "NODE" else "elements", target, scope)
            if kind == "NODE":
                self._add("surface", card.options["NAME"], scope, members)
            elif not side:
                # With no face given, the free faces of the elements are meant.
                nodes = [self._blocks[index].nodes[rows].ravel() for index, rows in members.elements.items()]
                self._add("surface", card.options["NAME"], scope, RawGroup("", nodes=np.concatenate(nodes)))
            else:
                for index, rows in members.elements.items():
                    face = list(map(int, _FACES[self._blocks[index].shape][int(side[0][1:]) - 1]))
                    block = Block(_FACE_SHAPES[len(face)], self._blocks[index].nodes[rows][:, face])
                    self._add("surface", card.options["NAME"], scope, self._appended(block))

    def _by_tags(self, kind: str, tags: np.ndarray, scope: _Scope) -> RawGroup:
        if kind == "nodes":
            known = np.concatenate([np.empty(0, int), *scope.node_tags])
            nodes = np.concatenate([np.empty(0, int), *scope.node_rows])
            return RawGroup("", nodes=nodes[np.isin(known, tags)])
        rows = {index: np.flatnonzero(np.isin(own, tags)) for index, own in scope.element_tags.items()}
        return RawGroup("", elements={index: own for index, own in rows.items() if own.size})

    def _by_name(self, kind: str, name: str, scope: _Scope) -> RawGroup:
        instance, _, tag = name.rpartition(".")
        if tag.isdigit():
            owner = self._scopes[instance.upper()] if instance else scope
            return self._by_tags(kind, np.array([int(tag)]), owner)
        return self._groups.get((kind, f"{scope.name}.{name}".upper())) or self._groups[kind, name.upper()]

    def _group(self, kind: str, name: str) -> RawGroup:
        return self._groups.setdefault((kind, name.upper()), RawGroup(name))

    def _add(self, kind: str, name: str, scope: _Scope, members: RawGroup) -> None:
        group = self._group(kind, f"{scope.name}.{name}" if scope.name else name)
        for index, rows in list(members.elements.items()):
            group.elements[index] = np.union1d(group.elements.get(index, rows), rows)
        if members.nodes is not None:
            group.nodes = members.nodes if group.nodes is None else np.union1d(group.nodes, members.nodes)


def _until(cards: Iterator[_Card], keyword: str) -> list[_Card]:
    return list(itertools.takewhile(lambda card: card.keyword != keyword, cards))


def _placed(points: np.ndarray, line: np.ndarray) -> np.ndarray:
    """Translated, or turned about the axis through two points."""
    from scipy.spatial.transform import Rotation

    if len(line) <= 3:
        return points + np.pad(line, (0, 3 - len(line)))
    start, end, (degrees,) = np.split(line, [3, 6])
    rotation = Rotation.from_rotvec(degrees * (end - start) / np.linalg.norm(end - start), degrees=True)
    return start + rotation.apply(points - start)
