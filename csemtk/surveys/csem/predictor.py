"""The compiled prediction of CSEM data over a stack of layers."""

from typing import NamedTuple

import numpy as np

from csemtk._compile import implements
from csemtk.earth.layers.stack import Stack
from csemtk.physics.layered.plan import Plan, compute_fields, finish_fields
from csemtk.physics.layered.seabed import Seabed
from csemtk.physics.layered.sensitivity import differentiate
from csemtk.sampling.gauss_newton import Quadratic
from csemtk.surveys.column import fill_seabed
from csemtk.surveys.csem.derivatives import Derivatives, add_derivatives
from csemtk.surveys.likelihood import Fit, linearise, predict
from csemtk.surveys.noise.density import adjoint_and_weight
from csemtk.surveys.quantities import Readings, read_out


class CSEMPredictor(NamedTuple):
    stack: Stack
    seabed: Seabed
    plan: Plan
    readings: Readings
    derivatives: Derivatives


@implements(predict, CSEMPredictor)
def _predict(csem: CSEMPredictor, state: np.ndarray, out: np.ndarray) -> None:
    compute_fields(csem.plan, csem.seabed, fill_seabed(csem.stack, state, csem.seabed, 0))
    read_out(csem.readings, csem.plan.fields, 0, len(out), out)


@implements(linearise, CSEMPredictor)
def _linearise(
    csem: CSEMPredictor, fit: Fit, state: np.ndarray, local: Quadratic, size: int
) -> None:
    plan = csem.plan
    derivatives = csem.derivatives
    rows = csem.readings
    layers = fill_seabed(csem.stack, state, csem.seabed, 0)
    differentiate(
        plan.lanes, csem.seabed, layers, derivatives.tape, plan.response, derivatives.of_response
    )
    finish_fields(plan)
    read_out(rows, plan.fields, 0, len(fit.prediction), fit.prediction)
    adjoint_and_weight(fit.noise, fit.prediction, state, fit.adjoint, fit.weight)
    add_derivatives(
        derivatives, plan, rows, csem.stack, layers, fit.adjoint, fit.weight, local, size
    )
