"""The fields of any prospects and background, about one central model.

With F the finite elements' fields of the central background and its strips, P those of the layered
earth, and A what sheets add to P,

    fields = F (P + A(prospects)) / (P + A(strips)) exp(B (b - b_centre) + error).

b are the background's standard normal numbers, and B the Jacobian of log F. The error is that of
this linearisation: a Gaussian with the mean and the covariance that it has over draws of the
background (Kaipio and Somersalo 2007). A field near a null has no useful logarithm. So all this is
done with a *carrier* in its place, which is never less than a few of its errors.

B is kept in the few directions that the data see. Along them the Gauss-Newton Hessian is
diagonal, which gives the background's most probable value and spread for any prospects, at any
temperature: `Conditional`.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import linalg

from csemtk.earth.prospects.moves import Parts
from csemtk.earth.prospects.prior import ERROR_DRAWS
from csemtk.physics.section.coarse import MEDIUM
from csemtk.sampling.differentiable import CURVATURE, GRADIENT, LocalMisfit
from csemtk.surveys.prospects.data import LineData
from csemtk.surveys.prospects.sheets import Anomaly, Sheets, bounded_ratio
from csemtk.surveys.prospects.strips import CoarseSection, Strip

_LEAST_CARRIER = 3.0
"""In errors of the field. Above it, a logarithm changes smoothly within the noise."""
_LEAST_SEEN = 0.05
"""A direction of the background is dropped if one deviation moves the data by under this many
errors, in all."""
_FAIR = 0.35
"""Of a field. Where a mesh errs by more, as at the shortest offsets, so do its derivatives."""
_NOTHING = np.zeros(0)


class Linearisation:
    """A *perturbation* is the logarithm of fields over their carriers, as pairs of real numbers."""

    def __init__(
        self,
        data: LineData,
        sheets: Sheets,
        parts: Parts,
        state: np.ndarray,
        exact: Callable[[list[Strip], np.ndarray], np.ndarray],
        coarse: Callable[[list[Strip], int], CoarseSection],
        mesh: int,
        error_mesh: int | None,
    ) -> None:
        """``exact`` and ``coarse`` take the strips that stand for the prospects of ``state``.

        The first also gets the fields of ``mesh``, which gives the Jacobian. Without an
        ``error_mesh`` this is a round of the search: it has no error term, and it adapts the
        nuisance parameters of its `state`.
        """
        self.data, self.parts, self.state = data, parts, state.copy()
        anomaly = sheets.anomaly(parts.normal(state), state[parts.present])
        self.signature = anomaly.scattered.fields
        strips, of_strips = sheets.equivalent_strips(anomaly)
        section, size = coarse(strips, mesh), parts.background.stop - ERROR_DRAWS
        central = section.fields(state[:size], derivatives=True)
        self.exact = fields = exact(strips, central)
        errors = data.field_errors(fields)
        self._carrier = np.maximum(np.abs(fields), _LEAST_CARRIER * errors) * np.exp(
            1j * np.angle(fields)
        )
        self._shift = self._carrier - fields
        floor = np.minimum(errors, np.abs(fields))
        self._ratio = bounded_ratio(fields, sheets.primary + of_strips, floor) / self._carrier
        self._barren = 1 - self._ratio * of_strips
        self.closeness = 1 / np.abs(self._carrier)

        if error_mesh is None:
            data.adapt(self.fields(self.perturbation(self.signature)), self.state)

        scale = bounded_ratio(fields, central, floor) / self._carrier
        if mesh < MEDIUM:
            scale *= is_fair(central, fields)
        jacobian = np.zeros((2 * len(fields), parts.background.stop))
        jacobian[:, :size] = as_real(scale[:, None] * section.jacobian())
        offset = -jacobian @ state[parts.background]
        self._refer_to(self.perturbation(self.signature), jacobian, offset)
        if error_mesh is not None:
            gaps = self._errors(coarse(strips, error_mesh), size, floor)
            jacobian[:, size:] = (gaps - gaps.mean(axis=0)).T / math.sqrt(ERROR_DRAWS - 1)
            self._refer_to(self.perturbation(self.signature), jacobian, offset + gaps.mean(axis=0))

    def _errors(self, section: CoarseSection, size: int, floor: np.ndarray) -> np.ndarray:
        """Of one mesh's own linearisation, at draws of the background: (draw, perturbation)."""
        centre, given, gaps = self.state[:size], Conditional(self, 1.0), []
        central = section.fields(centre, derivatives=True)
        scale = bounded_ratio(self.exact, central, floor) / self._carrier
        scale *= is_fair(central + self._shift, self._carrier)
        jacobian, rng = section.jacobian(), np.random.default_rng(0)
        for deviation in rng.standard_normal((ERROR_DRAWS, self.parts.background.stop)):
            draw = given.background(self.signature, deviation)[:size]
            change = np.log(1 + scale * (section.fields(draw) - central))
            gaps.append(change - scale * (jacobian @ (draw - centre)))
        return np.array(gaps).view(float)

    def _refer_to(self, reference: np.ndarray, jacobian: np.ndarray, offset: np.ndarray) -> None:
        """Take the misfit as quadratic about the perturbation ``reference``."""
        gradient = self.misfit(reference, self.state)[1]
        self.whitened = self.data.whitening(
            self.fields(reference), self._carrier * np.exp(reference.view(complex))
        )
        rows = self.whitened.rows(jacobian)
        wide = rows.shape[0] < rows.shape[1]
        values, vectors = linalg.eigh(
            rows @ rows.T if wide else rows.T @ rows, subset_by_value=(_LEAST_SEEN**2, np.inf)
        )
        self.precision = values
        self.directions = rows.T @ vectors / np.sqrt(values) if wide else vectors
        self.jacobian = jacobian @ self.directions
        # What is dropped of the background stays as it is at the centre.
        background = self.state[self.parts.background]
        self.offset = (
            offset + jacobian @ background - self.jacobian @ (background @ self.directions)
        )
        self.coupling = self.whitened.transposed(rows @ self.directions).T
        self.force = gradient @ self.jacobian + self.coupling @ (self.offset - reference)

    def perturbation(self, anomaly: np.ndarray) -> np.ndarray:
        """Of prospects in the central background."""
        return np.log(self._barren + self._ratio * anomaly).view(float)

    def by_anomaly(self, anomaly: np.ndarray) -> np.ndarray:
        """The complex derivative of `perturbation`."""
        return self._ratio / (self._barren + self._ratio * anomaly)

    def fields(self, perturbation: np.ndarray) -> np.ndarray:
        return self._carrier * np.exp(perturbation.view(complex)) - self._shift

    def perturbation_of(self, fields: np.ndarray) -> np.ndarray:
        """The inverse of `fields`."""
        return np.log((fields + self._shift) / self._carrier).view(float)

    def total(self, anomaly: np.ndarray, background: np.ndarray) -> np.ndarray:
        """The perturbation of a whole state."""
        return (
            self.perturbation(anomaly)
            + self.offset
            + self.jacobian @ (background @ self.directions)
        )

    def misfit(self, perturbation: np.ndarray, state: np.ndarray) -> tuple[float, np.ndarray]:
        """-log L and its gradient, with the nuisance parameters of ``state``."""
        fields = self.fields(perturbation)
        value, adjoint = self.data.misfit(fields, state)
        return value, (adjoint * (fields + self._shift)).conj().view(float)


def is_fair(coarse: np.ndarray, fields: np.ndarray) -> np.ndarray:
    """Whether a mesh has a field nearly right, so that its changes can be trusted."""
    return np.abs(coarse - fields) < _FAIR * np.abs(fields)


def as_real(matrix: np.ndarray) -> np.ndarray:
    """Each complex row as a real one and an imaginary one."""
    return np.stack([matrix.real, matrix.imag], axis=1).reshape(-1, matrix.shape[1])


class Conditional:
    """The background along a linearisation's directions, given the prospects: a Gaussian."""

    def __init__(self, centre: Linearisation, beta: float) -> None:
        self.centre, self._beta = centre, beta
        self._gain = beta / (1 + beta * centre.precision)
        self.spread = (1 + beta * centre.precision) ** -0.5
        self.log_jacobian = float(np.log(self.spread).sum())

    def mean(self, perturbation: np.ndarray) -> np.ndarray:
        return -self._gain * (self.centre.force + self.centre.coupling @ perturbation)

    def deviation(self, anomaly: np.ndarray, background: np.ndarray) -> np.ndarray:
        """From the background's numbers to the standard normal ones that a move holds."""
        directions = self.centre.directions
        seen = background @ directions
        standard = (seen - self.mean(self.centre.perturbation(anomaly))) / self.spread
        return background + directions @ (standard - seen)

    def background(self, anomaly: np.ndarray, deviation: np.ndarray) -> np.ndarray:
        """The inverse of `deviation`."""
        directions = self.centre.directions
        standard = deviation @ directions
        seen = self.mean(self.centre.perturbation(anomaly)) + self.spread * standard
        return deviation + directions @ (seen - standard)

    def rows(self, changes: np.ndarray) -> np.ndarray:
        """Whitened changes (perturbation, any), less what the background absorbs, then its cost."""
        follows = -self._gain[:, None] * (self.centre.coupling @ changes)
        left = self.centre.whitened.rows(changes + self.centre.jacobian @ follows)
        return np.vstack([math.sqrt(self._beta) * left, follows])

    def local(
        self, anomaly: Anomaly, standard: np.ndarray, state: np.ndarray, prospect: int, order: int
    ) -> LocalMisfit:
        """`moves.Held.local`, where the deviation along the directions is ``standard``."""
        centre, fields = self.centre, anomaly.scattered.fields
        perturbation = centre.perturbation(fields)
        seen = self.mean(perturbation) + self.spread * standard
        misfit, gradient = centre.misfit(
            perturbation + centre.offset + centre.jacobian @ seen, state
        )
        value = self._beta * misfit + (seen @ seen - standard @ standard) / 2 - self.log_jacobian
        if order < GRADIENT:
            return LocalMisfit(value, _NOTHING, _NOTHING, _NOTHING)
        gradient *= self._beta
        gradient -= (self._gain * (gradient @ centre.jacobian + seen)) @ centre.coupling
        if order < CURVATURE:
            adjoint = gradient.view(complex).conj() * centre.by_anomaly(fields)
            return LocalMisfit(
                value, _NOTHING, anomaly.jacobian(prospect, adjoint)[0].real, _NOTHING
            )
        changes = as_real(centre.by_anomaly(fields)[:, None] * anomaly.jacobian(prospect))
        return LocalMisfit(value, _NOTHING, gradient @ changes, self.rows(changes))
