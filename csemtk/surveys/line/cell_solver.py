"""The fields of a grid of cells in the midpoint approximation, with their derivatives."""

import numpy as np
from scipy import sparse

from csemtk._compile import compiled
from csemtk.earth.cells import Cells
from csemtk.physics.layered import sensitivity
from csemtk.physics.layered.plan import compute_fields, finish_fields, weigh
from csemtk.physics.layered.seabed import Seabed
from csemtk.surveys.line.plans import Plans, plan_of


@compiled
def _solve(
    plans: Plans,
    seabeds: Seabed,
    tape: np.ndarray,
    of_response: np.ndarray,
    fields: np.ndarray,
    derivatives: np.ndarray,
) -> None:
    """Arrays begin with the gather. ``derivatives`` (gather, 2, row, field) may have no gathers."""
    rows = seabeds.thickness.shape[1]
    for gather in range(len(fields)):
        plan = plan_of(plans, gather)
        seabed = Seabed(seabeds[0][gather], seabeds[1][gather], seabeds[2][gather])
        if len(derivatives):
            sensitivity.differentiate(plan.lanes, seabed, rows, tape, plan.response, of_response)
            finish_fields(plan)
            for row in range(rows):
                for kind in range(2):
                    response = of_response[row, 1 + kind]
                    weigh(plan.span, plan.weights, response, derivatives[gather, kind, row])
        else:
            compute_fields(plan, seabed, rows)
        for place, field in enumerate(plan.fields):
            fields[gather, place] = field


class MidpointSolver:
    """A `cell_fields.Solver`. Every gather has as many places for fields as the largest."""

    def __init__(self, plans: Plans, distance: np.ndarray, cells: Cells) -> None:
        self._plans = plans
        self.distance = distance
        rows = cells.shape[2]
        self._thickness = np.diff(cells.faces(distance), axis=1, append=np.inf)
        self._tape = sensitivity.make_tape(rows)
        self._of_response = np.zeros((rows, 3, *plans.response.shape))
        self._derivatives = np.zeros((len(distance), 2, rows, len(plans.fields)), complex)

    def predict(self, model: np.ndarray, derivatives: bool = False) -> np.ndarray:
        fields = np.zeros((len(self.distance), len(self._plans.fields)), complex)
        out = self._derivatives if derivatives else self._derivatives[:0]
        seabeds = Seabed(self._thickness, model[0], 1 / model[1])
        _solve(self._plans, seabeds, self._tape, self._of_response, fields, out)
        self._by_log = np.array([1 / model[0], -1 / model[1]])  # the kernel's are by log sigma
        return fields.ravel()

    def gradient(self, adjoint: np.ndarray) -> np.ndarray:
        by_gather = self._derivatives @ adjoint.reshape(len(self.distance), 1, -1, 1)
        return (by_gather[..., 0].real.swapaxes(0, 1) * self._by_log).ravel()

    def jacobian(self, chain: sparse.csr_array) -> np.ndarray:
        gathers, _, _, fields = self._derivatives.shape
        derivatives = self._derivatives.swapaxes(0, 1) * self._by_log[..., None]
        field = np.broadcast_to(
            np.arange(gathers * fields).reshape(gathers, 1, -1), derivatives.shape
        )
        places = field.ravel(), np.repeat(np.arange(self._by_log.size), fields)
        return (sparse.csr_array((derivatives.ravel(), places)) @ chain).toarray()
