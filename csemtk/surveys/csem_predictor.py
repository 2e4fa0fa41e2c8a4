"""The compiled prediction of CSEM data over a stack of layers."""

from typing import NamedTuple

import numpy as np

from csemtk._compile import implements
from csemtk.earth.stack import Stack
from csemtk.physics.plan import Plan, compute_fields
from csemtk.physics.seabed import Seabed
from csemtk.surveys.column import fill_seabed
from csemtk.surveys.likelihood import predict
from csemtk.surveys.quantities import Readings, read_out


class CSEMPredictor(NamedTuple):
    stack: Stack
    seabed: Seabed
    plan: Plan
    readings: Readings


@implements(predict, CSEMPredictor)
def _predict(csem: CSEMPredictor, state: np.ndarray, out: np.ndarray) -> None:
    compute_fields(csem.plan, csem.seabed, fill_seabed(csem.stack, state, csem.seabed, 0))
    read_out(csem.readings, csem.plan.fields, 0, len(out), out)
