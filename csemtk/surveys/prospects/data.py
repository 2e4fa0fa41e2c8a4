"""The 2.5-D surveys of a run, as one set of fields and one misfit."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from csemtk.physics.dipoles import Dipoles
from csemtk.physics.section.layout import Pairs
from csemtk.surveys.calibration.linear import with_errors_following
from csemtk.surveys.prospects.readout import Readout


def joined(each: Sequence[Pairs]) -> Pairs:
    frequency, sources, receivers = zip(*each, strict=True)
    ends = (Dipoles(*map(np.concatenate, zip(*d, strict=True))) for d in (sources, receivers))
    return Pairs(np.concatenate(frequency), *ends)


class Whitening:
    """The root of the misfit's Gauss-Newton Hessian, with instrument errors integrated out."""

    def __init__(self, by_perturbation: sparse.csr_array, by_errors: sparse.csr_array) -> None:
        self._by_perturbation, self._by_errors = by_perturbation, by_errors

    def rows(self, changes: np.ndarray) -> np.ndarray:
        """From (perturbation, any) to the whitened rows, then the errors that follow them."""
        rows = self._by_perturbation @ changes
        return with_errors_following(rows, self._by_errors) if self._by_errors.shape[1] else rows

    def transposed(self, rows: np.ndarray) -> np.ndarray:
        """The transpose of `rows`, for what that has returned."""
        return self._by_perturbation.T @ rows[: self._by_perturbation.shape[0]]


class LineData:
    def __init__(self) -> None:
        self.readouts: list[Readout] = []

    @property
    def size(self) -> int:
        return sum(len(each.noise.value) for each in self.readouts)

    def each(self, fields: np.ndarray) -> list[tuple[Readout, np.ndarray]]:
        ends = np.cumsum([readout.rows.fields for readout in self.readouts])
        return list(zip(self.readouts, np.split(fields, ends[:-1]), strict=True))

    def field_errors(self, fields: np.ndarray) -> np.ndarray:
        return np.concatenate(
            [readout.rows.field_errors(part) for readout, part in self.each(fields)]
        )

    def misfit(self, fields: np.ndarray, state: np.ndarray) -> tuple[float, np.ndarray]:
        """-log L, and the adjoint: a change of the fields counts the real part of it times that."""
        total, adjoints = 0.0, []
        for readout, part in self.each(fields):
            value, by_rows = readout.misfit(readout.rows.values(part), state)
            total += value
            adjoints.append(readout.rows.adjoint(part, by_rows))
        return total, np.concatenate(adjoints)

    def whitening(self, fields: np.ndarray, by_perturbation: np.ndarray) -> Whitening:
        """After `misfit`. ``by_perturbation`` is the complex derivative of each field."""
        blocks, errors = [], []
        for (readout, part), (_, scale) in zip(
            self.each(fields), self.each(by_perturbation), strict=True
        ):
            by_raw, by_errors = readout.linearised()
            by_log = readout.rows.derivatives(part) * scale
            pairs = sparse.kron(by_log.real, [[1.0, 0.0]]) + sparse.kron(by_log.imag, [[0.0, -1.0]])
            blocks.append(by_raw @ pairs)
            errors.append(by_errors)
        return Whitening(*(sparse.csr_array(sparse.block_diag(each)) for each in (blocks, errors)))

    def adapt(self, fields: np.ndarray, state: np.ndarray) -> None:
        for readout, part in self.each(fields):
            readout.adapt(readout.rows.values(part), state)
