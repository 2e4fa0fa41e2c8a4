"""Would this survey detect this target, and how well would it resolve its tau?

The target's excess resistivity is scaled by a strength s, from 0 (no target) through 1. With F(s)
the fields, and r their difference from those at s = 1 in errors, the misfit that is left is

    chi^2(s) = min over n of |r(F(s) exp(J n))|^2 + |n|^2,

where n are standard normal changes to the background and to the target's depth, and J is their
effect on log F, in which it is nearly linear. chi(0) is the significance of the target, and the
90 % interval of tau is where chi^2 < 2.71. A draw from a prospect is judged by its own chi(0).
"""

import textwrap
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.optimize import least_squares

from csemtk import _checks as check
from csemtk._bar import make_bar
from csemtk.data.amplitude import error_per_relative_error
from csemtk.data.checks import measured_fields, words
from csemtk.data.line import real_positions
from csemtk.earth.model import LayeredModel
from csemtk.earth.prospects.prior import Prospects
from csemtk.earth.prospects.prospect import Prospect
from csemtk.errors import InputError
from csemtk.physics.section.coarse import MESH_RESOLUTIONS, CoarseSolver
from csemtk.planning.prospect import DRAWS, ProspectTrials, place
from csemtk.planning.trials import NUDGE, SLABS, STEP, Change, TrialEarth, as_model, layering
from csemtk.surveys.csem.base import noise_floors, predict_rows
from csemtk.surveys.csem.sounding import seabed_of
from csemtk.surveys.csem.survey import CSEM
from csemtk.surveys.quantities import Readings
from csemtk.surveys.section.survey import CSEM2D

_DETECTED = 3.0  # standard deviations, the customary threshold of a detection
_NINETY = 1.6449  # standard deviations on each side hold 90 % of a normal distribution
_LOG_STRENGTHS = np.array([0.03, 0.1, 0.25, 0.5, 1.0, 1.8, 3.0])
"""Natural logarithms of the strengths that are tried: dense near the truth, and out to 20 times."""
_STRENGTHS = np.r_[0, np.exp(-_LOG_STRENGTHS[::-1]), 1, np.exp(_LOG_STRENGTHS)]
_FLOORS = {"E": 1e-15, "B": 1e-18}  # V/(A m^2) and T/(A m); usual for seafloor receivers
_BEYOND = 2000.0  # m past the instruments, where a target can still be sensed
_SEARCHED_PLACES = 1000  # along the line; closer together than any target is wide
_QUIET_SECONDS = 3.0  # before a progress bar shows, so that a quick study has none

Fields = Callable[[np.ndarray], np.ndarray]
"""From the resistivities of a `TrialEarth` to the complex fields."""


class _Trials(NamedTuple):
    fields: Callable[[float, Change, bool], np.ndarray]
    """Of a strength, a change of the background, and whether the target is lowered."""
    tau: float
    draws: Callable[[], Iterator[np.ndarray]] | None = None
    """The fields of the other targets that there may be."""


@dataclass(frozen=True, repr=False, eq=False)
class Feasibility:
    """What a survey would tell of a target. Print it for a verdict."""

    detected: bool
    """Whether `significance` is at least 3."""
    significance: float
    """Of the target, in standard deviations, after the background has been adjusted to mimic it."""
    tau: float
    """The target's resistivity times thickness above the background, at its largest, ohm-m^2."""
    tau_interval: tuple[float, float]
    """That would hold 90 %. An end that the data would not bound is 0 or infinite."""
    anomaly: xr.DataArray
    """Target minus background for each datum, in errors, with ``offset`` and ``frequency``."""
    misfit: xr.DataArray
    """The rise in chi-squared, along the ``tau`` that is tried."""
    share_detected: float | None = None
    """Of 100 seeded draws from a `Prospect` that has ranges; otherwise None. All else is of its
    usual body."""

    def plot(self) -> Any:
        """Draw the anomaly against offset, and the likelihood of tau.

        Returns
        -------
        holoviews.Layout
        """
        return import_module("csemtk.views.kinds.feasibility").plot(self)

    def __repr__(self) -> str:
        low, high = self.tau_interval
        size = abs(self.anomaly)
        most = size[size.values.argmax()]
        ends = f"{low:,.0f} to " + (f"{high:,.0f}" if high < np.inf else "no upper bound")
        lines = [
            f"{'Detected' if self.detected else 'NOT DETECTED'}: the target stands "
            f"{self.significance:.1f} standard deviations above what a change of background could "
            f"mimic. Its largest anomaly is {float(most):.1f} errors, at "
            f"{float(most.offset):,.0f} m and {float(most.frequency):g} Hz.",
            f"Its tau of {self.tau:,.0f} ohm-m^2 above the background would be known as {ends} "
            "(90 %).",
            "That is a best case: the target's shape is known, the background varies only in four "
            "slabs, and the errors are independent. Invert simulated data for the full answer.",
        ]
        if self.share_detected is not None:
            lines.insert(
                2,
                "Those figures are for the prospect's usual body, with the median of each range. "
                f"Of {DRAWS} bodies drawn from its ranges and its possible places, "
                f"{self.share_detected:.0%} would be detected.",
            )
        return "\n".join(textwrap.fill(line, 100) for line in lines)


def feasibility(
    survey: CSEM | CSEM2D,
    target: Any,
    background: Any,
    *,
    relative: float = 0.05,
    floor: float | Mapping[str, float] | None = None,
    background_factor: float = 1.5,
    depth_error: float = 100.0,
) -> Feasibility:
    """Say whether a survey would detect a resistive target, and how well it would resolve its tau.

    Parameters
    ----------
    survey : CSEM or CSEM2D
        Only its layout counts, such as that of `geometry`. With `CSEM` it may be any layout, but
        a target that is a model has no edges, which flatters one smaller than the offsets.
    target : Prospect or model
        A body that ends, which is added to the background; or the earth with the target, as
        ``survey.predict`` takes it. A prospect is taken to be there, whatever its ``chance``.
    background : model
        The earth without the target, as ``survey.predict`` takes it.
    relative : float
        The error of each field, as a fraction of its amplitude.
    floor : float or dict, optional
        The noise floor, as for ``simulate``. By default 1e-15 V/(A m^2) for E, and 1e-18 T/(A m)
        for B.
    background_factor : float
        By how much the background may be wrong, at one standard deviation: separately in each of
        four slabs, and in each direction. 1 is a background that is known exactly.
    depth_error : float
        The standard deviation of the target's depth, m.

    Returns
    -------
    Feasibility
        With ``detected``, ``significance``, ``tau``, ``tau_interval`` and ``plot()``; and for a
        prospect with ranges, ``share_detected``.

    Examples
    --------
    >>> rows = ct.geometry(range(2000, 9000, 1000), 0.25, source_depth=950, receiver_depth=1000)
    >>> reservoir = ct.LayeredModel([2000, 2100], [1, 51, 1])
    >>> survey = ct.CSEM(rows, ct.Sea(1000, 0.3))
    >>> study = ct.feasibility(survey, reservoir, ct.LayeredModel([], [1]))
    >>> study.detected, round(study.tau)
    (True, 5000)
    """
    kinds = "a ct.CSEM or a ct.CSEM2D; the midpoint approximation of a CSEMLine flatters a target"
    check.instance("survey", survey, (CSEM, CSEM2D), kinds)
    floors = _floors(survey.data, _FLOORS if floor is None else floor)
    if check.number("background_factor", background_factor) < 1:
        raise InputError(f"background_factor must be 1 or more; got {background_factor}.")
    if (
        not 0 <= check.number("relative", relative) <= 1
        or check.number("depth_error", depth_error) < 0
    ):
        raise InputError(
            f"relative is a fraction from 0 to 1, and depth_error cannot be negative; got "
            f"{relative} and {depth_error}."
        )
    if not (relative or floors.all()):
        raise InputError("With relative=0 and no floor, the data would have no error.")
    study, readings = _trials(survey, target, background)
    calls = len(_STRENGTHS) + 2 * (2 * SLABS) + 1 + (DRAWS if study.draws else 0)
    with make_bar(total=calls, delay=_QUIET_SECONDS, desc="Trial earths", unit="earth") as bar:

        def fields(strength: float, change: Change = None, lowered: bool = False) -> np.ndarray:
            bar.update()
            return study.fields(strength, change, lowered)

        trials = {strength: fields(strength) for strength in _STRENGTHS}
        true = trials[1.0]
        residual = _residuals(survey.data, readings, true, relative, floors)

        def effects(strength: float) -> np.ndarray:
            """On log F, (change, field), of one standard deviation of each slab."""
            found = [
                _log_ratio(fields(strength, change), trials[strength])
                for change in np.ndindex(2, SLABS)
            ]
            return np.array(found) * np.log(background_factor) / np.log1p(STEP)

        without, with_it = effects(0.0), effects(1.0)
        deeper = _log_ratio(fields(1.0, lowered=True), true) * depth_error / NUDGE
        seen = []
        for drawn in study.draws() if study.draws else ():
            bar.update()
            from_drawn = _residuals(survey.data, readings, drawn, relative, floors)
            seen.append(_least_misfit(from_drawn, trials[0.0], without) >= _DETECTED**2)
    squares = []
    for strength, trial in trials.items():
        share = min(strength, 1.0)
        derivatives = np.vstack([share * with_it + (1 - share) * without, share * deeper])
        squares.append(_least_misfit(residual, trial, derivatives))
    tau, chi = study.tau, np.sqrt(squares)
    where = {name: survey.data[name].variable for name in ("offset", "frequency")}
    anomaly = -residual(trials[0.0])
    return Feasibility(
        bool(chi[0] >= _DETECTED),
        float(chi[0]),
        tau,
        (
            tau * _crossing(chi, _STRENGTHS <= 1, 0.0),
            tau * _crossing(chi[::-1], _STRENGTHS[::-1] >= 1, np.inf),
        ),
        xr.DataArray(anomaly, where, "datum", "anomaly", {"units": "1"}),
        xr.DataArray(
            squares, {"tau": ("tau", tau * _STRENGTHS, {"units": "ohm m^2"})}, "tau", "misfit"
        ),
        float(np.mean(seen)) if seen else None,
    )


def _log_ratio(fields: np.ndarray, others: np.ndarray) -> np.ndarray:
    """0 for a field that vanishes by symmetry."""
    return np.log(np.divide(fields, others, out=np.ones_like(fields), where=fields * others != 0))


def _least_misfit(residual: Fields, fields: np.ndarray, derivatives: np.ndarray) -> float:
    def terms(changes: np.ndarray) -> np.ndarray:
        logs = changes @ derivatives
        return np.r_[residual(fields * np.exp(logs.real.clip(-30, 30) + 1j * logs.imag)), changes]

    return 2 * float(least_squares(terms, np.zeros(len(derivatives))).cost)


def _crossing(chi: np.ndarray, side: np.ndarray, unbounded: float) -> float:
    """The outermost strength that the data allow. ``chi`` runs inward from the far end."""
    strengths = (_STRENGTHS if unbounded == 0 else _STRENGTHS[::-1])[side]
    first = int(np.argmax(chi[side] <= _NINETY))
    if not first:
        return unbounded
    pair = [first, first - 1]
    if not strengths[first - 1]:
        return float(np.interp(_NINETY, chi[pair], strengths[pair]))
    return float(np.exp(np.interp(_NINETY, chi[pair], np.log(strengths[pair]))))


def _floors(data: xr.Dataset, floor: float | Mapping[str, float]) -> np.ndarray:
    floors = noise_floors(measured_fields(data), floor)
    if floors.min() < 0:
        raise InputError(f"floor cannot be negative; got {floor}.")
    return floors


def _trials(survey: CSEM | CSEM2D, target: Any, background: Any) -> tuple[_Trials, Readings]:
    if isinstance(target, Prospect):
        placed = place(target, survey)
        cut, earth, solve, readings = _physics(survey, background, background, placed.span)
        body = ProspectTrials(
            placed,
            cut(placed.body.centre[1:]),
            lambda change: solve(earth.resistivity(0.0, change)),
            isinstance(survey, CSEM),
        )
        return _Trials(body.fields, body.tau, body.draws if body.has_ranges else None), readings
    if isinstance(target, Prospects):
        raise InputError("target is a ct.Prospects. Give one ct.Prospect at a time.")
    _, earth, solve, readings = _physics(survey, target, background)
    tau = float(earth.excess().sum(axis=1).max())
    return _Trials(lambda *trial: solve(earth.resistivity(*trial)), tau), readings


def _physics(
    survey: CSEM | CSEM2D, target: Any, background: Any, span: tuple[float, float] | None = None
) -> tuple[Callable[[np.ndarray], TrialEarth], TrialEarth, Fields, Readings]:
    """The earth at any distances; that at the solver's own; the solver; and its readings."""
    if isinstance(survey, CSEM):
        check.instance("background", background, LayeredModel, "a ct.LayeredModel, under a ct.CSEM")
        kinds = "a ct.Prospect or a ct.LayeredModel, under a ct.CSEM"
        check.instance("target", target, LayeredModel, kinds)
        here = np.zeros(1)
        seafloor = survey.sea.seafloor
        cut = layering(target, background, lambda x: seafloor + 0 * x, here, span)
        earth = cut(here)

        def layered(resistivity: np.ndarray) -> np.ndarray:
            model = as_model(earth.tops[0], resistivity[:, 0])
            return survey._sounding.exact_fields(seabed_of(model, seafloor))

        return cut, earth, layered, survey._sounding.fields.readings
    places = survey._line.distance(np.vstack(real_positions(survey.data)))
    reach = np.linspace(places.min() - _BEYOND, places.max() + _BEYOND, _SEARCHED_PLACES)
    cut = layering(target, background, survey.bathymetry.at, reach, span)
    # Every trial is on one mesh, so that the mesh's own error cancels between them.
    solver = CoarseSolver(survey._pairs, survey._ocean, lambda x: cut(x).tops, MESH_RESOLUTIONS[-1])
    earth = cut(solver.distance)

    def section(resistivity: np.ndarray) -> np.ndarray:
        return (
            solver.predict(np.array([1 / resistivity[0], resistivity[1]])) * survey._fields.factor
        )

    return cut, earth, section, survey._fields.readings


def _residuals(
    data: xr.Dataset,
    readings: Readings,
    true: np.ndarray,
    relative: float,
    floors: np.ndarray,
) -> Callable[[np.ndarray], np.ndarray]:
    """From other fields to the change in each datum, in errors."""
    exact, amplitude = predict_rows(readings, true)
    quantity = words(data, "quantity")
    noise = np.hypot(relative * amplitude, floors) + 1e-300
    scaled = (
        noise
        / (amplitude + 1e-300)
        * error_per_relative_error(data.assign(value=("datum", exact)), amplitude)
    )
    error = np.where(np.isin(quantity, ("phase", "log10_amplitude")), scaled, noise)

    def residual(fields: np.ndarray) -> np.ndarray:
        gap = predict_rows(readings, fields)[0] - exact
        return np.where(quantity == "phase", (gap + 180) % 360 - 180, gap) / error

    return residual
