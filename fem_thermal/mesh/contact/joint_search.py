"""Finds the joints of a case on a whole mesh, and the bodies that touch without one."""

import itertools
from dataclasses import dataclass, field

import numpy as np

from fem_thermal.case.contact import Contact
from fem_thermal.case.model import Case
from fem_thermal.errors import InputError
from fem_thermal.mesh.catalogue import THE_REST, Joint, members_of
from fem_thermal.mesh.contact.facing import Pieces, Skin, facing_pieces
from fem_thermal.mesh.contact.interface import Interface, Side, make_interface
from fem_thermal.mesh.contact.press_fit import measure_press_fit
from fem_thermal.mesh.facet_table import FacetTable

# Gaps, as shares of the smaller body's size.
_TOUCHING = 1e-3
_BRIDGED = 2e-2


@dataclass
class Joints:
    joints: list[Joint] = field(default_factory=list)
    interfaces: list[Interface] = field(default_factory=list)
    cut: np.ndarray = field(default_factory=lambda: np.empty(0, int))
    """The inner facets that the joints part, from both sides."""
    warnings: list[str] = field(default_factory=list)

    @property
    def sides(self) -> list[Side]:
        return [side for interface in self.interfaces for side in interface.sides]


@dataclass(frozen=True)
class _Request:
    """Two sides to join: the facets that they share, as the first sees them, and their outer facets."""

    label: str
    shared: np.ndarray
    outer: tuple[np.ndarray, np.ndarray]
    within: np.ndarray | None = None
    """If given, only pieces with a facet among these count."""


class JointSearch:
    def __init__(self, case: Case, table: FacetTable, cell_piece: np.ndarray) -> None:
        self._case, self._table, self._cell_piece = case, table, cell_piece
        self._names = list(case.bodies)
        rest = self._names.index(THE_REST) if THE_REST in case.bodies else -1
        self._cell_body = np.full(len(table.source.cells), rest)
        for number, name in enumerate(self._names):
            if name != THE_REST:
                self._cell_body[members_of(table, "body", [name], f"bodies.{name}")] = number
        self._outer = table.outer
        if case.mesh.axisymmetric:
            radii = table.elements(table.outer, order=1).corners[..., 0].max(axis=1)
            self._outer = table.outer[radii > 1e-9 * radii.max()]
        self._found = Joints()

    def run(self) -> Joints:
        # Cells in no body are reported later, with their groups' names.
        if self._cell_body.min() >= 0:
            for index, contact in enumerate(self._case.contact):
                self._add_entry(index, contact)
            self._refuse_double_joints()
            self._warn_of_touching()
        return self._found

    def _body(self, facets: np.ndarray) -> np.ndarray:
        return self._cell_body[self._table.cell(facets)]

    def _add_entry(self, index: int, contact: Contact) -> None:
        place = f"contact[{index}]"
        requests = self._requests(contact, f"{place}.surfaces")
        joined: set[str] = set()
        for request in requests:
            key = request.label
            if contact.name is not None:
                key = contact.name if len(requests) == 1 else f"{contact.name}: {key}"
            if any(joint.key == key for joint in self._found.joints):
                key = f"{key} ({place})"
            if self._add_joint(index, key, request, contact):
                joined.update(self._found.joints[-1].bodies)
        apart = [name for side in contact.between or [] for name in side if name not in joined]
        if joined and not apart:
            return
        sides = [", ".join(side) for side in contact.between] if contact.between else contact.surfaces or []
        hint = "If there is a gap between them, give max_gap"
        if len(sides) != 2:
            hint = "Name both sides, or add between"
        if joined:
            raise InputError(f"'{apart[0]}' touches none of the other side. {hint}", place)
        raise InputError(f"found no joint at {' and '.join(sides)}. {hint}", place)

    def _requests(self, contact: Contact, place: str) -> list[_Request]:
        table, partner, outer = self._table, self._table.partner, self._outer
        named = [members_of(table, "surface", [name], place) for name in contact.surfaces or []]
        if not contact.between:
            shared = np.intersect1d(named[0], named[-1])
            shared = self._first_of_each_pair(shared[partner[shared] >= 0])
            first = np.intersect1d(named[0], outer)
            second = np.setdiff1d(np.intersect1d(named[-1], outer), first)
            return [_Request("/".join(contact.surfaces or []), shared, (first, second))]
        within = np.concatenate(named) if named else None
        own_body = np.repeat(self._cell_body, table.sides)
        borders = np.flatnonzero((partner >= 0) & (own_body != own_body[partner]))
        borders = borders if within is None else np.intersect1d(borders, within)
        requests = []
        for pair in contact.body_pairs:
            one, other = map(self._names.index, pair)
            shared = borders[(own_body[borders] == one) & (own_body[partner[borders]] == other)]
            sides = outer[own_body[outer] == one], outer[own_body[outer] == other]
            requests.append(_Request("/".join(pair), shared, sides, within))
        return requests

    def _first_of_each_pair(self, facets: np.ndarray) -> np.ndarray:
        """The side of the body that the case lists first; inside one body, the side of lower coordinates."""
        facets = facets[facets < self._table.partner[facets]]
        others = self._table.partner[facets]
        if not facets.size:
            return facets
        directions = Skin(self._table, facets).normals
        faces_up = directions[:, np.abs(directions).sum(axis=0).argmax()] > 0
        body, other_body = self._body(facets), self._body(others)
        return np.where(np.where(body == other_body, faces_up, body < other_body), facets, others)

    def _add_joint(self, index: int, key: str, request: _Request, contact: Contact) -> bool:
        table, mesh = self._table, self._case.mesh
        skins = [Skin(table, facets) for facets in request.outer]
        size = min(self._size(facets) for facets in request.outer)
        reach = float(contact.max_gap or _BRIDGED * size)

        def search(carrier: int, are_apart: bool) -> tuple[Pieces, Pieces]:
            """Those of the joint, and those that are left out as too far apart."""
            pieces = facing_pieces(skins[carrier], skins[1 - carrier], reach, are_apart)
            if (within := request.within) is not None:
                pieces = pieces[np.isin(pieces.first, within) | np.isin(pieces.second, within)]
            if contact.max_gap or not contact.between:
                return pieces, pieces[:0]
            # Of two whole bodies only the nearest faces are meant, and not the floor of a groove beside them.
            widths = np.abs(pieces.gaps) + pieces.sags if are_apart else pieces.clear_gaps
            nearest = 0.0 if request.shared.size else widths.min(initial=np.inf)
            is_near = (pieces.clear_gaps <= 1.5 * nearest + _TOUCHING * size) | (pieces.gaps < 0)
            return pieces[is_near], pieces[~is_near]

        pieces, left_out = search(0, are_apart=False)
        if not (request.shared.size or pieces.first.size):
            return False
        # The finer side carries the joint.
        counts = np.unique(pieces.first).size, np.unique(pieces.second).size
        carrier = int(counts[1] > counts[0])
        are_apart = pieces.are_apart(1e-9 * size)
        pieces = search(carrier, are_apart)[0] if carrier or are_apart else pieces
        shared = table.partner[request.shared] if carrier else request.shared
        interface = make_interface(table, shared, pieces, mesh.degree, mesh.axisymmetric, are_apart)
        sides = interface.sides[::-1] if carrier else interface.sides
        bodies = [np.bincount(self._body(side.facet_of_points), interface.weights).argmax() for side in sides]
        cells = [self._cell_body == body for body in bodies]
        press_fit = measure_press_fit(table, interface, carrier, pieces, left_out, cells, mesh.axisymmetric)
        names = self._names[bodies[0]], self._names[bodies[1]]
        skin, area = Skin(table, interface.carrier.facets), float(interface.weights.sum())
        centre = np.pad(skin.centres.mean(axis=0), (0, 3 - table.source.dim))
        # Where neither side is finer, their order must not choose the depth.
        skins = [skin, Skin(table, interface.opposite.facets)] if counts[0] == counts[1] else [skin]
        depth = 2 * min(float(one.depths.mean()) for one in skins)
        self._found.joints.append(Joint(index, key, names, carrier, area, centre, depth, press_fit))
        self._found.interfaces.append(interface)
        self._found.cut = np.union1d(self._found.cut, [shared, table.partner[shared]])
        if not contact.max_gap and (widest := pieces.clear_gaps.max(initial=0)) > 5 * _TOUCHING * size:
            self._found.warnings.append(
                f"contact[{index}]: the joint '{key}' bridges up to {1e3 * widest:.3g} mm; "
                "if that is meant, give max_gap"
            )
        return True

    def _size(self, facets: np.ndarray) -> float:
        """Of the bodies that the outer `facets` belong to."""
        of_bodies = self._table.outer[np.isin(self._body(self._table.outer), self._body(facets))]
        source = self._table.source
        points = source.points[source.cells[self._table.cell(of_bodies)]].reshape(-1, source.dim)
        return float(np.linalg.norm(np.ptp(points, axis=0))) if len(points) else 0.0

    def _refuse_double_joints(self) -> None:
        contacts, covered = self._case.contact, []
        for joint, interface in zip(self._found.joints, self._found.interfaces, strict=True):
            low, high = np.sort([side.facet_of_points for side in interface.sides], axis=0)
            covered.append((joint.entry, np.unique(low * len(self._table.partner) + high)))
        for (first, first_pairs), (second, second_pairs) in itertools.combinations(covered, 2):
            stages = filter(contacts[first].acts_in, self._case.stage_names)
            if any(map(contacts[second].acts_in, stages)) and np.isin(first_pairs, second_pairs).any():
                reason = f"it covers faces that contact[{first}] joins already; narrow both with surfaces"
                raise InputError(reason, f"contact[{second}]")

    def _warn_of_touching(self) -> None:
        cells = self._table.cell(self._outer)
        owners = np.column_stack([self._cell_body[cells], self._cell_piece[cells]])
        parts, part_of = np.unique(owners, axis=0, return_inverse=True)
        if len(parts) < 2:
            return
        in_joints = [side.facets for side in self._found.sides]
        is_free = ~np.isin(self._outer, np.concatenate([np.empty(0, int), *in_joints]))
        skins = [Skin(self._table, self._outer[(part_of == part) & is_free]) for part in range(len(parts))]
        sizes = [self._size(self._outer[self._body(self._outer) == body]) for body in range(len(self._names))]
        lower, upper = zip(*map(_box, skins), strict=True)
        settled = {frozenset(joint.bodies) for joint in self._found.joints}
        for one, other in itertools.combinations(range(len(parts)), 2):
            first, second = self._names[parts[one, 0]], self._names[parts[other, 0]]
            reach = _TOUCHING * min(sizes[parts[one, 0]], sizes[parts[other, 0]])
            are_apart = np.any((lower[one] > upper[other] + reach) | (lower[other] > upper[one] + reach))
            if are_apart or {first, second} in settled:
                continue
            areas = facing_pieces(skins[one], skins[other], reach).areas
            if areas.sum() > (10 * reach) ** (self._table.source.dim - 1) / 2:
                settled.add(frozenset((first, second)))
                who = f"the bodies '{first}' and '{second}'"
                if first == second:
                    who = f"two pieces of the body '{first}'"
                self._found.warnings.append(
                    f"{who} touch with neither shared nodes nor a [[contact]], so no heat passes between them there"
                )


def _box(skin: Skin) -> tuple[np.ndarray, np.ndarray]:
    lower, upper = skin.centres - skin.radii[:, None], skin.centres + skin.radii[:, None]
    return lower.min(axis=0, initial=np.inf), upper.max(axis=0, initial=-np.inf)
