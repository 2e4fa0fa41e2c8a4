"""The plot of a feasibility study: the target's anomaly, and what the data would say of its tau."""

from typing import Any

import holoviews as hv
import numpy as np

from csemtk.views.drawing import style
from csemtk.views.drawing.cautions import Stamp
from csemtk.views.drawing.style import LOG_TAU, SERIES, TRUTH, curve, frame

_OFFSET = hv.Dimension("offset", label="Offset", unit="km")
_ANOMALY = hv.Dimension("anomaly", label="Target minus background", unit="errors")
_LIKELIHOOD = hv.Dimension("likelihood", label="Relative likelihood")


def plot(study: Any) -> hv.Layout:
    style.prepare()
    anomaly = np.abs(study.anomaly)
    axes = (_OFFSET, _ANOMALY)
    largest = anomaly.to_dataframe().assign(offset=anomaly.offset.values.round(-1) / 1000)
    layers = [curve([0, largest.offset.max()], [1, 1], axes, "One error", line_dash="dotted")]
    for i, (frequency, rows) in enumerate(largest.groupby("frequency")):
        largest = rows.groupby("offset").anomaly.max()
        colour = SERIES[i % len(SERIES)]
        layers.append(
            curve(
                largest.index, largest.values, axes, f"{frequency:g} Hz", color=colour, line_width=2
            )
        )
    stamp = Stamp("A best case: the target's shape is known; errors are independent")
    verdict = "Detected" if study.detected else "NOT detected"
    title = f"{verdict}: {study.significance:.1f} standard deviations"
    if study.share_detected is None:
        title += "\nThe largest anomaly at each offset"
    else:
        title += f"\nfor the usual body; {study.share_detected:.0%} of draws are detected"
        title += "\nIts largest anomaly at each offset"
    left = frame(layers, title, 380, 280, hooks=[stamp], padding=0.05)

    trials = study.misfit[study.misfit.tau > 0]
    axes = (LOG_TAU, _LIKELIHOOD)
    logs = np.log10(trials.tau.values)
    low, high = study.tau_interval
    reach = np.abs(np.log10(np.clip([low, high], *trials.tau.values[[0, -1]]) / study.tau)).max()
    middle = np.log10(study.tau)
    x = np.linspace(max(middle - 2.5 * reach, logs[0]), min(middle + 2.5 * reach, logs[-1]), 300)
    signed = np.sqrt(trials.values) * np.sign(trials.tau.values - study.tau)
    likelihood = np.exp(-0.5 * np.interp(x, logs, signed) ** 2)
    layers = [curve(x, likelihood, axes, color=style.FILL, line_width=2)]
    layers.append(curve([np.log10(study.tau)] * 2, [0, 1.05], axes, "The target", color=TRUTH))
    for end in (each for each in (low, high) if 0 < each < np.inf):
        layers.append(
            curve([np.log10(end)] * 2, [0, 1.05], axes, "90 % interval", line_dash="dashed")
        )
    right = frame(
        layers, "Tau above the background\nas the data would constrain it", 380, 280, ylim=(0, 1.05)
    )
    return style.panels([left, right], 2, shared_axes=False)
