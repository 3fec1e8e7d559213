"""Conduction on the general path, for a λ that is anisotropic and varies, or depends on position or time.

λ is evaluated in NumPy at the quadrature points and handed to the integral of weak_form.py, which is assembled in each
iteration.
"""

from typing import Any

import basix.ufl
import dolfinx.fem
import numpy as np
import ufl

from fem_thermal.errors import InputError
from fem_thermal.fem import forms, quadrature
from fem_thermal.fem.region import Region
from fem_thermal.fem.space import Space
from fem_thermal.physics.audit import Audit, variables_at
from fem_thermal.physics.base import JacobianSink, State
from fem_thermal.physics.heat.conduction import Conduction
from fem_thermal.physics.heat.weak_form import conduction
from fem_thermal.physics.term import finite_slope
from fem_thermal.quantities.coefficient import Coefficient

type Entries = dict[tuple[int, int], Coefficient]
"""The entries of a conductivity tensor that are not zero."""


def tensor_at(
    entries: Entries, dim: int, variables: dict[str, Any], shape: tuple[int, ...] = ()
) -> np.ndarray:
    tensor = np.zeros((*shape, dim, dim))
    for (row, column), entry in entries.items():
        tensor[..., row, column] = entry(**variables)
    return tensor


def require_definite(tensor: np.ndarray, place: str) -> None:
    if np.linalg.eigvalsh(tensor).min(initial=1) <= 0:
        raise InputError("the matrix is not positive definite, so heat would flow from cold to hot", place)


class GeneralConduction(Conduction):
    def __init__(self, space: Space, region: Region, place: str, entries: Entries) -> None:
        self.place, self.region, self._space, self._entries = place, region, space, entries
        self.is_linear = not any("T" in entry.variables for entry in entries.values())
        self._points = quadrature.in_zones(space, region.zones)
        mesh, dim = space.domain.mesh, space.domain.dim
        points, weights = space.cells.field.quadrature(quadrature.volume_degree(space))
        element = basix.ufl.quadrature_element(mesh.basix_cell(), (dim, dim), points=points, weights=weights)
        tensors = dolfinx.fem.functionspace(mesh, element)
        self._slots = tensors.dofmap.list[region.cells]
        self._conductivity, self._slope = dolfinx.fem.Function(tensors), dolfinx.fem.Function(tensors)
        self._temperature = dolfinx.fem.Function(space.functions)

        trial, test = ufl.TrialFunction(space.functions), ufl.TestFunction(space.functions)
        dx = forms.cell_measure(space.domain, region.cells)
        weight, temperature = forms.turn(space.domain), self._temperature
        self._residual = forms.compile_form(-conduction(self._conductivity, temperature, test, weight) * dx)
        flux_change = self._conductivity * ufl.grad(trial) + self._slope * ufl.grad(temperature) * trial
        jacobian = ufl.inner(flux_change, ufl.grad(test) * weight) * dx
        self._jacobian = forms.Reassembled(forms.compile_form(jacobian))

    def _variables(self, state: State) -> dict[str, Any]:
        return variables_at(self._points.positions, T=self._points.values(state.temperature), t=state.time)

    def _tensor(self, variables: dict[str, Any]) -> np.ndarray:
        return tensor_at(self._entries, self._space.domain.dim, variables, variables["T"].shape)

    def _store(self, function: dolfinx.fem.Function, tensor: np.ndarray) -> None:
        function.x.array.reshape(-1, *tensor.shape[-2:])[self._slots] = tensor

    def _load(self, state: State) -> tuple[dict[str, Any], np.ndarray]:
        variables = self._variables(state)
        tensor = self._tensor(variables)
        self._store(self._conductivity, tensor)
        self._space.fill(self._temperature, state.temperature)
        return variables, tensor

    def add_residual(self, state: State, heat: np.ndarray) -> float:
        self._load(state)
        dolfinx.fem.assemble_vector(heat, self._residual)
        return 0.0

    def add_jacobian(self, state: State, jacobian: JacobianSink) -> None:
        variables, tensor = self._load(state)
        if not self.is_linear:
            self._store(self._slope, finite_slope(self._tensor, variables, tensor))
        form = self._jacobian
        jacobian.add_entries(form.rows, form.columns, form.values(), self.is_linear)

    def audit(self, state: State, audit: Audit) -> None:
        variables = self._variables(state)
        for (row, column), entry in self._entries.items():
            if len({id(other) for other in self._entries.values()}) == 1:
                audit.observe(self.place, entry, variables)
                break
            audit.observe(f"{self.place}[{row}][{column}]", entry, variables)
        if any(row != column for row, column in self._entries):
            require_definite(self._tensor(variables), self.place)

    def heat_flux(self, state: State) -> np.ndarray:
        variables = self._variables(state)
        shares = self._points.weights / self._points.weights.sum(axis=1, keepdims=True)
        mean = np.einsum("ep,epij->eij", shares, self._tensor(variables))
        gradients = self._space.centre_gradients(state.temperature, self.region.cells)
        return -np.einsum("eij,ej->ei", mean, gradients)
