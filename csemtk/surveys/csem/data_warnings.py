"""Warnings for CSEM data that no model of the prior resembles, given before a long run."""

import numpy as np

from csemtk.data.checks import words
from csemtk.earth.model import LayeredModel
from csemtk.errors import warn
from csemtk.surveys.calibration.basis import BASIS
from csemtk.surveys.csem.sounding import Sounding, seabed_of, smoothed

_CLEAR_SIGNAL = 0.3  # relative error; a noisier datum tells nothing of units or conventions
_FEWEST = 4  # data; fewer could disagree with the models by chance
COMPARED_DRAWS = 200  # from the prior; they span its range of fields in well under a second


def compare_with_models(soundings: list[Sounding], models: list[LayeredModel]) -> None:
    """`warn_if_implausible`, for a survey that makes no fast plan of its own rows."""
    rng = np.random.default_rng(0)
    comparisons = []
    for sounding in soundings:
        seabeds = smoothed([seabed_of(model, sounding.seafloor) for model in models], rng)
        comparisons.append((sounding, np.array([sounding.exact_fields(s) for s in seabeds])))
    warn_if_implausible(comparisons)


def warn_if_implausible(comparisons: list[tuple[Sounding, np.ndarray]]) -> None:
    """Hold the data of soundings against their fields (draw, field) over draws from the prior."""
    if not comparisons or BASIS in comparisons[0][0].data.attrs:
        return
    excess = []
    components = []
    phase_misfits = np.zeros(4)
    phases = 0
    for sounding, drawn in comparisons:
        amplitude, relative = sounding.observed()
        clear = relative < _CLEAR_SIGNAL
        size = np.abs(drawn) + 1e-100
        beyond = np.log10(amplitude / np.clip(amplitude, size.min(axis=0), size.max(axis=0)))
        rows = (clear & ~np.isnan(amplitude))[sounding.fields.readings.first]
        excess.append(beyond[sounding.fields.readings.first[rows]])
        components.append(words(sounding.data, "component")[rows])

        phase = _observed_phase(sounding)
        used = clear & ~np.isnan(phase)
        turn = np.exp(-1j * np.angle(drawn[:, used]))
        for i, reading in enumerate([phase, -phase, phase + np.pi, np.pi - phase]):
            phase_misfits[i] += (used.sum() - (turn @ np.exp(1j * reading[used])).real).min()
        phases += used.sum()
    _warn_of_amplitudes(np.concatenate(excess), np.concatenate(components))
    if phases >= _FEWEST:
        _warn_of_phases(phase_misfits / phases)


def _observed_phase(sounding: Sounding) -> np.ndarray:
    """For each field, radians; NaN where the rows do not tell."""
    quantity = words(sounding.data, "quantity")
    value = sounding.data.value.values
    real, imag, phase = parts = np.full((3, len(sounding.fields.frequency)), np.nan)
    for part, name in zip(parts, ("real", "imag", "phase"), strict=True):
        part[sounding.fields.readings.first[quantity == name]] = value[quantity == name]
    return np.arctan2(imag, real, out=np.radians(phase), where=np.isnan(phase))


def _warn_of_amplitudes(excess: np.ndarray, component: np.ndarray) -> None:
    for name in np.unique(component):
        # The span of a prior is narrowest at short offsets, so the worst quarter speaks.
        low, high = np.quantile(excess[component == name], [0.25, 0.75])
        if max(-low, high) > 1:
            size, way = (high, "stronger") if high > -low else (-low, "weaker")
            warn(
                f"A quarter of the {name} data are at least {10**size:.2g} times {way} than over "
                "any model drawn from the prior. Check the units: fields per unit source moment, "
                "B in tesla and not H, offsets in metres, and an inline field in the inline axis."
            )


def _warn_of_phases(misfits: np.ndarray) -> None:
    """``misfits``: the least mean of 1 - cos(phase error), as stated and as they may be meant."""
    best = int(misfits.argmin())
    if misfits[best] < 0.4 * misfits[0] and misfits[0] > 0.02:
        convention = (
            "The phases run against their stated convention: they fit the prior far better when "
            "negated. Check whether the file is lag or lead."
        )
        polarity = (
            "The phases fit the prior far better when turned by 180 degrees. Check the direction "
            "of the source and of the receiver's axes."
        )
        warn(" ".join([convention] * (best % 2) + [polarity] * (best // 2)))
