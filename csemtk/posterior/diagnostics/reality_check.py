"""Whether the midpoint approximation held: the same models under 2.5-D physics."""

import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from csemtk._bar import make_bar
from csemtk.surveys.line.survey import CSEMLine
from csemtk.surveys.section.survey import CSEM2D

_LARGEST_GAP = 0.5  # data errors; it raises an RMS of 1 to 1.12


class RealityCheck(NamedTuple):
    """Print it for a verdict. Each array has one RMS for each model, in stated errors."""

    held: bool
    """Whether the two kinds of physics differ by at most half a datum's error."""
    midpoint_rms: np.ndarray
    """Of the residuals in the midpoint approximation."""
    true_rms: np.ndarray
    """Of the residuals under 2.5-D physics."""
    gap: np.ndarray
    """Of the difference between the two predictions."""

    def __repr__(self) -> str:
        midpoint, true, gap = (float(np.median(each)) for each in self[1:])
        verdict = (
            "The midpoint approximation held for these models."
            if self.held
            else "THE MIDPOINT APPROXIMATION DID NOT HOLD: do not trust this posterior. Invert "
            "with ct.CSEM2D and ct.RandomField."
        )
        return textwrap.fill(
            f"{len(self.gap)} models fit to an RMS of {midpoint:.2f} in the midpoint "
            f"approximation, and of {true:.2f} under 2.5-D physics. The predictions differ by "
            f"{gap:.2f} data errors. {verdict}",
            100,
        )


def reality_check(line: CSEMLine, models: Sequence[Any]) -> RealityCheck:
    true = CSEM2D(line.data, line.sea, line.bathymetry)
    figures = []
    value = line.data.value.values
    error = line.data.error.values
    for model in make_bar(iterable=models, delay=3.0, desc="2.5-D fields", unit="model"):
        quick = line._predict(model)
        exact = true._predict_unchecked(model)
        gaps = np.array([quick - value, exact - value, exact - quick])
        # Each phase lies within half a turn of the datum, so two may be a whole turn apart.
        gaps = np.where(line.data.quantity.values == "phase", (gaps + 180) % 360 - 180, gaps)
        figures.append(np.sqrt(np.mean((gaps / error) ** 2, axis=1)))
    midpoint_rms, true_rms, gap = np.transpose(figures)
    return RealityCheck(bool(np.median(gap) <= _LARGEST_GAP), midpoint_rms, true_rms, gap)
