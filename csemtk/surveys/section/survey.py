"""A CSEM line under 2.5-D physics."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, Self

import numpy as np
import xarray as xr

from csemtk._bar import make_bar
from csemtk._threads import one_blas_thread
from csemtk.data.amplitude import field_amplitude
from csemtk.data.line import Line, pooled, real_positions
from csemtk.earth.cells import CellPrior, Cells, GridPrior
from csemtk.earth.model import Sea
from csemtk.earth.prior import Prior
from csemtk.earth.prospects.model import ProspectModel
from csemtk.earth.prospects.prior import Prospects
from csemtk.earth.section import SectionPrior
from csemtk.errors import InputError, warn
from csemtk.physics.section import fine
from csemtk.physics.section.features import Earth
from csemtk.physics.section.layout import Ocean, Pairs
from csemtk.sampling.interface import Problem
from csemtk.surveys.calibration.centring import bind_calibration
from csemtk.surveys.calibration.fit import recorded
from csemtk.surveys.csem.base import predict_rows
from csemtk.surveys.csem.instruments import Fields
from csemtk.surveys.derivatives.cell_fit import Prediction
from csemtk.surveys.line.base import LineSurvey
from csemtk.surveys.line.gathers import Gathers, bin_midpoints
from csemtk.surveys.noise.binding import bind_noise
from csemtk.surveys.noise.model import Noise
from csemtk.surveys.prospects.audit import as_section, audit
from csemtk.surveys.prospects.completion import completed, warn_of_a_coarse_lattice
from csemtk.surveys.prospects.data import joined
from csemtk.surveys.prospects.fit import ProspectFit, ProspectPrediction
from csemtk.surveys.prospects.readout import CalibratedReadout, Readout, Rows
from csemtk.surveys.quantities import values_of
from csemtk.surveys.section import placement
from csemtk.surveys.section.correction import CorrectedFields, MeshCorrection
from csemtk.surveys.section.earths import earth_of
from csemtk.surveys.survey import Midpoints, Probe, Survey

_GATHER_WIDTH = 500.0  # m; the default bin of `CSEMLine`, for plots and checks by midpoint
_QUIET_SECONDS = 3.0  # before a progress bar shows, so that a quick prediction has none
_NOISE_FLOOR = 1e-15  # V/(A m^2); no survey measures a weaker field, so it need not be accurate
_PER_MAGNETIC_END = 1e-3  # of that floor; B in T is about this much smaller than E in V/m
_WEAK_SHARE = 0.1  # of the instruments may lie beyond the prior, as the ends of a tow do
_OVERHANG = 500.0  # m beyond the prior, within which an instrument still counts as over it
_COST_OF_A_FIELD = 40.0  # microseconds in a gradient; rough, since it only paces a run
_COST_OF_A_MESH = 10_000  # microseconds likewise, whatever the count of fields


class CSEM2D(LineSurvey):
    """CSEM data along a line, over an earth that varies along it and with depth.

    The fields are three-dimensional, and come from finite elements. The mesh and the wavenumbers
    are chosen from the survey. `predict` and `simulate` check themselves by refinement, and warn
    where they may be off by more than 0.5 %. They take a `LayeredModel`, a `VoronoiModel`, a
    section from `read_model`, a posterior's model, or a function from any distance in m to the
    `LayeredModel` there. To invert, use `Prospects` or a `RandomField`.

    Parameters
    ----------
    data : xarray.Dataset
        A table from `read` or `geometry`. Every source and receiver must be in the sea or on the
        seafloor. The sources must follow one line; receivers may lie off it.
    sea : Sea, optional
        Its resistivity, which may be stratified; by default the mean that the data state. Its
        depth holds unless ``bathymetry`` or the data give others, and may then be left out. Land
        is not modelled.
    bathymetry : optional
        The water depth in m: a profile from `read_model`, a pair (distances, depths), or one
        depth. By default as for `CSEMLine`.
    noise : Noise, optional
        By default Gaussian, with the stated errors, and exact instruments.

    Examples
    --------
    >>> rows = ct.geometry([2000, 4000], [0.5], source_depth=950, receiver_depth=1000)
    >>> line = ct.CSEM2D(rows, ct.Sea(1000, 0.3))
    >>> def body(distance):
    ...     return ct.LayeredModel([1800, 1900], [1, 50 if -3000 < distance < 0 else 1, 1])
    >>> line.predict(body).shape
    (4,)
    """

    _NEEDS = GridPrior
    _LAID_OUT = ("_ocean", "_fields", "_pairs")
    _AUDITED_MODELS = 3  # each costs a solution on the fine mesh

    def __init__(
        self,
        data: xr.Dataset,
        sea: Sea | None = None,
        bathymetry: Any = None,
        noise: Noise | None = None,
    ) -> None:
        super().__init__(data, sea, bathymetry, noise)
        if not self.sea.seafloor:
            raise InputError(
                "CSEM2D needs a sea: its meshes do not model land. Use ct.CSEMLine or ct.CSEM."
            )
        placement.check_tow(self.data)
        placement.check_size(self.data, self._line, self.sea)
        if not self._awaits_its_line:
            self._pairs  # noqa: B018 (it checks the instruments' depths and the mesh's size)
            self._warn_of_placement()

    @cached_property
    def _ocean(self) -> Ocean:
        """The water and the seafloor, as the 2.5-D solver takes them."""
        return placement.ocean_of(self.sea, self.bathymetry)

    @cached_property
    def _fields(self) -> Fields:
        return placement.place(self.data, self._line, self._ocean)

    @cached_property
    def _pairs(self) -> Pairs:
        """The source, the receiver and the frequency of each distinct field."""
        pairs = Pairs(*self._fields[:3])
        fine.meshes_of(fine.FINE, pairs, self._ocean)
        return pairs

    def _place(self) -> None:
        for name in self._LAID_OUT:
            vars(self).pop(name, None)

    def _on_line(self, line: Line, lines: Sequence[LineSurvey]) -> Self:
        placement.check_tow(pooled([each.data for each in lines]))
        return super()._on_line(line, lines)

    def _completed(self, prior: Prior, surveys: Sequence[Survey]) -> Prior:
        if not isinstance(prior, Prospects):
            return prior
        lines = [each for each in surveys if isinstance(each, CSEM2D)]
        if len(lines) < len(surveys) or any(
            not np.array_equal(ours, theirs)
            for each in lines
            for ours, theirs in zip(self._ocean, each._ocean, strict=True)
        ):
            raise InputError(
                "With ct.Prospects, every survey must be a ct.CSEM2D with the same sea and "
                "bathymetry. Put a well to the result, with post.given."
            )
        amplitude = np.concatenate([each._field_amplitudes() for each in lines])  # noqa: SLF001
        pairs = joined([each._pairs for each in lines])
        return completed(prior, self._line, pairs, self._ocean, amplitude, self.data)

    def _field_amplitudes(self) -> np.ndarray:
        """As observed, of each of its pairs; NaN where the rows do not tell."""
        amplitude = np.full(len(self._fields.factor), np.nan)
        amplitude[self._fields.readings.first] = field_amplitude(self.data)
        return amplitude / np.abs(self._fields.factor)

    def _check_prior(self, prior: SectionPrior) -> None:
        super()._check_prior(prior)
        self._pairs  # noqa: B018 (it checks the instruments' depths and the mesh's size)

    @property
    def _predicted(self) -> "CSEM2D":
        """The survey whose rows the meshes predict: this one, or its basis."""
        basis = self._basis[0]
        assert isinstance(basis, CSEM2D)
        return basis

    def _warn_of_placement(self) -> None:
        placement.warn_of_doubtful_places(self.data, self._line, self._ocean)
        self._warn_of_places()

    def _midpoints(self) -> Midpoints:
        return Midpoints(*bin_midpoints(self.midpoint.values, _GATHER_WIDTH))

    def _predict_with_amplitude(self, model: Any) -> tuple[np.ndarray, np.ndarray]:
        earth, with_ends = self._section_of(model)
        pairs = self._pairs
        if self._awaits_its_line:
            self._warn_of_placement()
        ends = pairs.sources.magnetic * 1.0 + pairs.receivers.magnetic
        layout = "{percentage:3.0f}%|{bar:20}| [{elapsed}] 2.5-D fields"
        with make_bar(total=1.0001, delay=_QUIET_SECONDS, bar_format=layout) as bar:
            floor = _NOISE_FLOOR * _PER_MAGNETIC_END**ends
            fields, error = fine.checked_fields(pairs, self._ocean, earth, floor, bar.update)
        if not (error <= fine.TOLERANCE).all():
            worst = int(np.nan_to_num(error, nan=np.inf).argmax())
            warn(
                f"The 2.5-D fields may be off by more than {fine.TOLERANCE:.1%} in "
                f"{np.sum(~(error <= fine.TOLERANCE))} of {len(error)} cases, and by "
                f"{error[worst]:.1%} at an offset of {pairs.offset[worst]:.0f} m and "
                f"{pairs.frequency[worst]:g} Hz. The usual causes are offsets under 500 m, a field "
                "near a null, and a sharp contrast or a step in the seafloor beside an instrument."
            )
        return predict_rows(self._fields.readings, with_ends(fields) * self._fields.factor)

    def _section_of(self, model: Any) -> tuple[Earth, Callable[[np.ndarray], np.ndarray]]:
        """A model as a 2-D earth, and what turns that earth's fields into the model's."""
        if isinstance(model, ProspectModel):
            return as_section(model, self._pairs, self._ocean)
        return earth_of(model), lambda fields: fields

    def _fine_fields(self, model: Any, final: bool = True) -> np.ndarray:
        earth, with_ends = self._section_of(model)
        resolution = fine.FINE if final else fine.DRAFT
        return with_ends(fine.fields_at(resolution, self._pairs, self._ocean, earth))

    def _predict_unchecked(self, model: Any) -> np.ndarray:
        """On the fine mesh, without the check by refinement."""
        return values_of(self._fields.readings, self._fine_fields(model) * self._fields.factor)

    def _warn_of_setup(self, prior: SectionPrior) -> None:
        super()._warn_of_setup(prior)
        self._warn_of_placement()
        if isinstance(prior, Prospects):
            warn_of_a_coarse_lattice(prior, self._pairs, self._ocean)
        with suppress(InputError):  # not every layout fits over a level seafloor
            layout = self.sea, self._line, self.bathymetry, _GATHER_WIDTH
            self._warn_of_data(prior, Gathers(self.data, *layout))
        distance = self._line.distance(np.vstack(real_positions(self.data)))
        beyond = np.mean(
            (distance < prior.distance[0] - _OVERHANG) | (distance > prior.distance[1] + _OVERHANG)
        )
        if beyond > _WEAK_SHARE:
            warn(
                f"The instruments lie from {distance.min():.0f} to {distance.max():.0f} m along "
                f"the line, but the prior has distance={prior.distance}. Beyond it the earth "
                "cannot vary along the line, which may make the posterior too narrow."
            )

    def _prediction(self, cells: Cells, index: int) -> tuple[Prediction, MeshCorrection]:
        """The prediction on the coarse mesh, and its correction towards the fine one."""
        source = CorrectedFields(self._pairs, self._ocean, cells)
        prediction = Prediction(cells, source, self._fields.readings, self._fields.factor)
        error = self.data.error.values
        return prediction, MeshCorrection(prediction, self._fine_fields, error, index)

    def _join(self, problem: Problem, prior: SectionPrior, earth: Any, index: int) -> Probe:
        if isinstance(prior, Prospects):
            return self._join_prospects(problem, prior, earth, index)
        prediction, correction = self._predicted._prediction(earth, index)  # noqa: SLF001
        problem.approximations.append(correction)
        cost = _COST_OF_A_FIELD * len(self._predicted._pairs.frequency) + _COST_OF_A_MESH
        return self._cell_fit(prediction, problem, index).join(problem, cost)

    def _join_prospects(self, problem: Problem, prior: Prospects, earth: Any, index: int) -> Probe:
        fit, basis = ProspectFit.of(problem, prior, earth, self._ocean), self._predicted
        rows = Rows(basis._fields, basis.data.error.values)
        noise = bind_noise(self.noise, self.data, self._series, problem, index)
        if self._instruments is None:
            return fit.add(problem, basis._pairs, Readout(rows, noise))
        bound = bind_calibration(self._instruments, self._basis[1], noise, problem, index)
        return fit.add(problem, basis._pairs, CalibratedReadout(rows, *bound))

    def _predictor_of_states(
        self,
        prior: SectionPrior,
        prepared: dict[str, np.ndarray],
        surveys: Sequence[Survey],
        index: int,
    ) -> Probe:
        prediction: Any
        if isinstance(prior, CellPrior):
            prediction, correction = self._predicted._prediction(prior._cells(), index)  # noqa: SLF001
            correction.restore(prepared)
        else:  # the lines of a run share one linearisation
            earth = prior._join(problem := Problem(), self._seafloor)
            prediction = [s._join(problem, prior, earth, i) for i, s in enumerate(surveys)][index]
            with one_blas_thread():
                problem.approximations[0].restore(prepared)
        if self._instruments is None:
            return prediction
        exact = 0 * self._instruments.width
        rows = self.data.sizes["datum"]
        return lambda state: recorded(self._basis[1], prediction(state), exact[:, 0], exact, rows)

    def _audit(self, prior: SectionPrior, probe: Probe, states: np.ndarray) -> dict[str, float]:
        chosen = states[np.linspace(0, len(states) - 1, self._AUDITED_MODELS).astype(int)]
        if isinstance(probe, ProspectPrediction):
            return {} if probe.number else audit(probe.fit, chosen)
        predicted = self._predicted
        gaps = [
            probe(state) - predicted._predict_unchecked(prior._model(state)) for state in chosen
        ]
        return {"mesh_error": float(np.sqrt(np.mean((gaps / predicted.data.error.values) ** 2)))}

    def __repr__(self) -> str:
        distance = self._line.distance(np.vstack(real_positions(self.data)))
        return (
            f"CSEM2D({self.data.sizes['datum']:,} data from {distance.min():.0f} to "
            f"{distance.max():.0f} m, under {self.bathymetry} of water, noise={self.noise!r})"
        )
