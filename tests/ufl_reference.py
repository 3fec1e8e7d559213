"""Two bodies with a joint, on which plain DOLFINx assembles a weak form to compare the solver's residual with."""

import basix.ufl
import dolfinx.fem
import dolfinx.mesh
import numpy as np
import scipy.sparse
import scipy.sparse.linalg
import ufl
from mpi4py import MPI

from fem_thermal.fem.forms import compile_form
from fem_thermal.verification.bench import Grid

SIZE, JOINT = 0.01, 0.02
"""Each body is a square or a cube of this size. They meet at x = JOINT."""


def two_bodies(bench, dim, cells, **options):
    """The [mesh] and [bodies] sections."""
    axes = [np.linspace(JOINT - SIZE, JOINT + SIZE, 2 * cells + 1)]
    axes += [np.linspace(0, SIZE, cells + 1)] * (dim - 1)
    grid = Grid(axes, lambda centres: np.where(centres[0] < JOINT, "a", "b"))
    return {
        "mesh": bench.mesh(grid, **options),
        "bodies": {name: {"material": "solid", "initial": "900 K"} for name in "ab"},
    }


def in_kelvin(formula):
    return {"formula": formula, "temperature_unit": "K"}


def smooth_field(positions, in_b):
    """In kelvin. It is smooth in each body, and its jump varies along the joint."""
    x, y, z = positions / SIZE
    return 900 + 150 * np.sin(1.3 * x + 0.9 * y - 0.7 * z) - in_b * (120 + 40 * np.cos(2 * y + z))


class Reference:
    """The model's cells as one uncut mesh, of which each rank has a copy.

    Its space is discontinuous, so that T can jump at the joint. Sums over the degrees of freedom that share a place and
    a body give the space that is continuous in each body.
    """

    def __init__(self, model):
        space, dim = model.space, model.space.domain.dim
        self._space = space
        corners = np.concatenate(space.comm.allgather(space.cells.corners)).reshape(-1, dim)
        _, first, cells = np.unique(_rounded(corners), axis=0, return_index=True, return_inverse=True)
        shape = basix.ufl.element("Lagrange", space.domain.mesh.basix_cell(), 1, shape=(dim,))
        self.mesh = dolfinx.mesh.create_mesh(
            MPI.COMM_SELF, cells=cells.reshape(-1, dim + 1), x=corners[first], e=ufl.Mesh(shape)
        )
        self.V = dolfinx.fem.functionspace(self.mesh, ("DG", space.degree))
        self.v = ufl.TestFunction(self.V)

        positions, dofs = self.V.tabulate_dof_coordinates(), self.V.dofmap.list
        in_b = np.zeros(len(positions), bool)
        in_b[dofs] = positions[dofs, 0].mean(axis=1, keepdims=True) > JOINT
        self._dofs = positions.T, in_b
        owned = np.arange(space.owned)
        self._nodes = space.positions[:, owned], np.isin(owned, model.bodies["b"].node_indices)
        nodes = np.concatenate(space.comm.allgather(_keys(*self._nodes)))
        number = {tuple(key): index for index, key in enumerate(nodes)}
        rows = [number[tuple(key)] for key in _keys(*self._dofs)]
        self._sum = scipy.sparse.csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))))

    def constant(self, value):
        """Unlike a number, it lets cases share a compiled form."""
        return dolfinx.fem.Constant(self.mesh, np.asarray(value, float))

    def function(self, field):
        function = dolfinx.fem.Function(self.V)
        function.x.array[:] = field(*self._dofs)
        return function

    def nodal(self, field):
        """The same field for the solver."""
        return self._space.with_ghosts(field(*self._nodes))

    def measure(self, kind, axis, place):
        """Over the facets in one plane."""
        dim = self.mesh.topology.dim - 1
        facets = dolfinx.mesh.locate_entities(self.mesh, dim, lambda x: np.isclose(x[axis], place))
        tags = dolfinx.mesh.meshtags(self.mesh, dim, facets, 1)
        return ufl.Measure(kind, self.mesh, subdomain_data=tags, subdomain_id=1)

    def assemble(self, form):
        return self._sum @ dolfinx.fem.assemble_vector(compile_form(form)).array

    def gathered(self, owned_values):
        """The solver's values from all ranks, in the order of `assemble`."""
        return np.concatenate(self._space.comm.allgather(owned_values))

    def temperature_errors(self, residuals):
        """For each residual r, the L2 norm of the change of temperature δ that it causes: (K + M/SIZE²) δ = r."""
        u, v, a, b = ufl.TrialFunction(self.V), self.v, self.constant(1), self.constant(0)
        form = compile_form((a * u * v + b * ufl.inner(ufl.grad(u), ufl.grad(v))) * ufl.dx)

        def matrix():
            return self._sum @ dolfinx.fem.assemble_matrix(form).to_scipy() @ self._sum.T

        mass = matrix()
        a.value, b.value = SIZE**-2, 1
        factors = scipy.sparse.linalg.splu(matrix().tocsc(), "MMD_AT_PLUS_A", options={"SymmetricMode": True})
        return [np.sqrt(change @ mass @ change) for change in map(factors.solve, residuals)]


def _rounded(positions):
    return np.rint(positions * 1e8).astype(int)


def _keys(positions, in_b):
    return np.column_stack([_rounded(positions.T), in_b])
