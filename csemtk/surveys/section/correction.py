"""The sampler's prediction: a coarse mesh, corrected by the fine one at a central model.

With the coarse fields C, the fine fields F, and the ratio a = F / C at the central model 0,

    fields(m) = F(0) + a [C(m) - C(0)] + D change(m),    D = dF - a dC,

which is right in value and in derivative at the central model. The change is the relative one
of sigma_h and of rho_v in each cell, in which fields are far more nearly linear than in their
logarithms; like the fields, it saturates where a cell becomes very resistive. dF comes from a
medium mesh. The data hold every sample's fields close to F(0), so what remains is small. A run
takes the coarsest of a few meshes for which it is.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse

from csemtk.earth.cells import CellModel, Cells
from csemtk.physics.section.coarse import MEDIUM, MESH_RESOLUTIONS, CoarseSolver
from csemtk.physics.section.layout import Ocean, Pairs
from csemtk.surveys.derivatives.cell_fields import CellFields
from csemtk.surveys.derivatives.cell_fit import Prediction

TOLERANCE = 0.17
"""Of the RMS gap to the medium mesh at the trial models, in data errors."""

_LARGEST_RATIO = 2.0  # of fine to coarse fields; a larger one marks a null of the coarse field
_FAIR = 0.2  # relative error up to which a coarse field is worth scaling
_SATURATION = 14.0  # the change of a cell's sigma_h or rho_v at which its correction levels off
_FIELDS_IN_A_BLOCK = 48  # neighbours along the line, which sense much the same columns


class _Banded:
    """A complex matrix in single precision, as blocks of rows without their zeros at each end."""

    def __init__(self, matrix: np.ndarray, order: np.ndarray) -> None:
        self.shape = matrix.shape
        self.blocks = []
        for rows in np.array_split(order, 1 + len(order) // _FIELDS_IN_A_BLOCK):
            used = np.flatnonzero(matrix[rows].any(axis=0))
            span = slice(used[0], used[-1] + 1) if len(used) else slice(0, 0)
            scale = np.abs(matrix[rows]).max(axis=1) + 1e-300
            block = matrix[rows, span] / scale[:, None]
            block[np.abs(block) < 1e-12] = 0  # subnormal numbers are slow
            self.blocks.append((rows, span, scale, np.vstack([block.real, block.imag], dtype="f4")))

    def times(self, vector: np.ndarray) -> np.ndarray:
        out = np.empty(self.shape[0], complex)
        vector = vector.astype("f4")
        for rows, span, scale, block in self.blocks:
            real, imag = (block @ vector[span]).reshape(2, -1)
            out[rows] = scale * (real + 1j * imag)
        return out

    def jtvec(self, adjoint: np.ndarray) -> np.ndarray:
        """The real part of the adjoint times the matrix."""
        out = np.zeros(self.shape[1])
        for rows, span, scale, block in self.blocks:
            scaled = adjoint[rows] * scale
            out[span] += np.r_[scaled.real, -scaled.imag].astype("f4") @ block
        return out

    def add_to(self, out: np.ndarray, chain: sparse.csr_array) -> None:
        """out += the matrix times ``chain``."""
        for rows, span, scale, block in self.blocks:
            real, imag = (block @ chain[span]).reshape(2, len(rows), -1)
            out[rows] += scale[:, None] * (real + 1j * imag)


class CorrectedFields:
    """A `cell_fields.FieldSource`. Until it is corrected, it gives the coarsest mesh's fields."""

    def __init__(self, pairs: Pairs, ocean: Ocean, cells: Cells) -> None:
        self._pairs = pairs
        self._ocean = ocean
        self._cells = cells
        self._coarse = self.on_mesh(0)
        self._ratio = np.ones(len(pairs.frequency), complex)
        self._offset = 0 * self._ratio
        self._derivatives: _Banded | None = None
        # To log sigma_h and log rho_v, by column first, so that a field's derivatives adjoin.
        directions, columns, rows = cells.shape
        entries = (
            np.arange(cells.value_count).reshape(cells.shape)[[directions - 1, 0]].swapaxes(0, 1)
        )
        signs = np.log(10) * np.tile(np.repeat([-1, 1], rows), columns)
        self._logs = sparse.csr_array((signs, (np.arange(entries.size), entries.ravel())))

    def on_mesh(self, resolution: int) -> CellFields:
        solver = partial(
            CoarseSolver, self._pairs, self._ocean, self._cells.faces, MESH_RESOLUTIONS[resolution]
        )
        return CellFields(self._cells, solver)

    def scale_to(self, values: np.ndarray, exact: np.ndarray) -> None:
        """Correct the coarse fields by their ratio alone, which serves far from the posterior too.

        Fields that the mesh gets quite wrong, as at the shortest offsets, are held constant.
        """
        for resolution in range(MEDIUM + 1):
            self._coarse = self.on_mesh(resolution)
            coarse = self._coarse.fields(values)
            fair = np.abs(coarse - exact) <= _FAIR * np.abs(exact)
            if fair.mean() > 0.5:
                break
        self._ratio = fair * _ratio(exact, coarse)
        self._offset = exact - self._ratio * coarse

    def correct(
        self, resolution: int, values: np.ndarray, exact: np.ndarray, derivatives: np.ndarray
    ) -> None:
        """``derivatives`` are those of ``exact``, as `CellFields.by_logs` gives them."""
        self._coarse = self.on_mesh(resolution)
        self._centre = self._logs @ values.ravel()
        coarse = self._coarse.fields(values, derivatives=True)
        self._ratio = _ratio(exact, coarse)
        self._offset = exact - self._ratio * coarse
        middle = self._pairs.sources.position[:, 1] + self._pairs.receivers.position[:, 1]
        gap = derivatives - self._ratio[:, None] * self._coarse.by_logs()
        self._derivatives = _Banded(gap, np.argsort(middle, kind="stable"))

    def fields(self, values: np.ndarray, derivatives: bool = False) -> np.ndarray:
        fields = self._ratio * self._coarse.fields(values, derivatives) + self._offset
        if self._derivatives is None:
            return fields
        factor = np.exp(self._logs @ values.ravel() - self._centre)
        damping = _SATURATION / (factor + _SATURATION - 1)
        self._by_log = factor * damping**2
        return fields + self._derivatives.times((factor - 1) * damping)

    def gradient(self, adjoint: np.ndarray) -> np.ndarray:
        gradient = self._coarse.gradient(adjoint * self._ratio)
        if self._derivatives is None:
            return gradient
        return gradient + (self._derivatives.jtvec(adjoint) * self._by_log) @ self._logs

    def jacobian(self) -> np.ndarray:
        return self._corrected(self._coarse.jacobian(), self._logs)

    def by_logs(self) -> np.ndarray:
        logs = sparse.eye_array(self._logs.shape[0], format="csr")
        return self._corrected(self._coarse.by_logs(), logs)

    def _corrected(self, jacobian: np.ndarray, logs: sparse.csr_array) -> np.ndarray:
        """A Jacobian of the coarse fields, corrected in place.

        ``logs`` holds the derivatives of log sigma_h and log rho_v by what its columns stand for.
        """
        jacobian *= self._ratio[:, None]
        if self._derivatives is not None:
            self._derivatives.add_to(jacobian, sparse.csr_array(logs * self._by_log[:, None]))
        return jacobian


def _ratio(exact: np.ndarray, coarse: np.ndarray) -> np.ndarray:
    """Exact over coarse fields, limited in size, since a coarse field may be near a null."""
    ratio = np.divide(exact, coarse, out=np.zeros_like(exact), where=coarse != 0)
    return ratio / np.maximum(np.abs(ratio) / _LARGEST_RATIO, 1)


class MeshCorrection:
    """The `Approximation` that chooses the coarse mesh and corrects it before a run."""

    def __init__(
        self,
        prediction: Prediction,
        fine: Callable[[CellModel, bool], np.ndarray],
        error: np.ndarray,
        index: int,
    ) -> None:
        assert isinstance(prediction.source, CorrectedFields)
        self._prediction = prediction
        self._source = prediction.source
        self._fine = fine
        self._error = error
        self._names = [f"{name}_{index}" for name in ("mesh", "central_state", "central_fields")]
        self._medium: CellFields | None = None
        self._restored = False

    def _on_medium(self, state: np.ndarray, derivatives: bool = False) -> np.ndarray:
        self._medium = self._medium or self._source.on_mesh(MEDIUM)
        return self._medium.fields(self._prediction.values(state), derivatives)

    def scale_at(self, state: np.ndarray) -> None:
        self._source.scale_to(self._prediction.values(state), self._on_medium(state))
        self._prediction.forget()

    def correct_at(self, state: np.ndarray, final: bool) -> None:
        cells = self._prediction.cells
        values = self._prediction.values(state)
        self._centre(state[: cells.size].copy(), self._fine(CellModel(cells, values), final))
        self._use(0)

    def _centre(self, state: np.ndarray, exact: np.ndarray) -> None:
        medium = self._on_medium(state, derivatives=True)
        self._state = state
        self._exact = exact
        assert self._medium is not None
        self._to_fine = _ratio(exact, medium)
        self._remainder = exact - self._to_fine * medium
        self._derivatives = self._to_fine[:, None] * self._medium.by_logs()

    def _use(self, resolution: int) -> None:
        self._resolution = resolution
        self._source.correct(
            resolution, self._prediction.values(self._state), self._exact, self._derivatives
        )
        self._prediction.forget()

    def settle(self, trials: np.ndarray) -> dict[str, np.ndarray]:
        fields = (self._to_fine * self._on_medium(trial) + self._remainder for trial in trials)
        wanted = np.array([self._prediction.rows_of(each) for each in fields])
        while self._resolution < MEDIUM:
            gaps = (np.array([self._prediction(trial) for trial in trials]) - wanted) / self._error
            if np.sqrt(np.mean(gaps**2)) <= TOLERANCE:
                break
            self._use(self._resolution + 1)
        self._release()
        kept = (
            np.array(self._resolution),
            self._state,
            np.array([self._exact.real, self._exact.imag]),
        )
        return dict(zip(self._names, kept, strict=True))

    def restore(self, kept: dict[str, np.ndarray]) -> None:
        if not self._restored:
            resolution, state, (real, imag) = (kept[name] for name in self._names)
            self._centre(state, real + 1j * imag)
            self._use(int(resolution))
            self._release()

    def _release(self) -> None:
        self._medium = None
        self._derivatives = np.zeros(0)
        self._restored = True
