"""The user's choice of a noise model."""

from collections.abc import Mapping, Sequence
from typing import Any

from csemtk import _checks as check
from csemtk.errors import InputError

DISTRIBUTIONS = ("gaussian", "student", "cauchy")
SCALES = ("known", "sampled", "integrated", "maximum_likelihood")
INSTRUMENT_ERRORS = ("gain", "clock", "heading", "static_shift")
UNKNOWN = "unknown"
# The widest prior of each error, and its unit in words. A wider one is likely in another unit.
_WIDEST = {
    "gain": (1.0, "a fraction: 10 % is 0.1"),
    "heading": (180.0, f"in degrees; or give {UNKNOWN!r}"),
    "static_shift": (2.0, "in log10: a factor of 2 is 0.3"),
}


class Noise:
    """How the data scatter about the prediction. The default is Gaussian, with the stated errors.

    Parameters
    ----------
    distribution : str
        ``"gaussian"``, or ``"student"`` or ``"cauchy"`` for data with outliers. The stated error
        is then the distribution's scale.
    scale : str
        A factor on the stated errors: ``"known"`` (it is 1); unknown and ``"sampled"``; unknown
        and ``"integrated"`` out, which gives the same posterior; or set to its
        ``"maximum_likelihood"`` value for each model. The last two are for Gaussian noise.
    per : str or list of str
        What shares an unknown scale: the ``"survey"``, or rows with the same value in one or more
        columns of the data, such as ``"frequency"`` or ``["frequency", "component"]``.
    scale_bounds : pair of float
        An unknown scale is log-uniform between these.
    degrees_of_freedom : float
        Those of Student's t. Fewer give heavier tails.
    correlation : float, optional
        The length over which the correlation of errors falls to 1/e: metres of offset for CSEM,
        seconds for time series, decades of frequency for MT.
    gain : float or dict, optional
        CSEM only. Each receiver multiplies its fields by an unknown factor, whose natural
        logarithm has this standard deviation: 0.1 is about 10 %. Here and below, a dict gives
        the deviation by the receiver's name, and a receiver that it leaves out has no such error.
    clock : float or dict, optional
        CSEM only. Standard deviation of the time by which each receiver's clock is ahead, s.
    heading : float or "unknown" or dict, optional
        CSEM only. Standard deviation of each receiver's azimuth about the stated one, degrees.
        With any value, even 0, a receiver whose azimuth is NaN may point anywhere.
    static_shift : float or dict, optional
        MT only. Standard deviation of log10 of the factor on the apparent resistivities of each
        site. Zxy and Zyx each have their own factor.
    """

    def __init__(
        self,
        distribution: str = "gaussian",
        *,
        scale: str = "known",
        per: str | Sequence[str] = "survey",
        scale_bounds: tuple[float, float] = (0.1, 100.0),
        degrees_of_freedom: float = 4.0,
        correlation: float | None = None,
        gain: float | Mapping[str, float] | None = None,
        clock: float | Mapping[str, float] | None = None,
        heading: float | str | Mapping[str, float | str] | None = None,
        static_shift: float | Mapping[str, float] | None = None,
    ) -> None:
        self.distribution = check.choice("distribution", distribution, DISTRIBUTIONS)
        self.scale = check.choice("scale", scale, SCALES)
        check.instance("per", per, (str, list, tuple), "a column's name or a list of them")
        self.per = per if isinstance(per, str) else [str(name) for name in per]
        bounds = check.finite("scale_bounds", scale_bounds, positive=True)
        self.scale_bounds = check.interval("scale_bounds", bounds.tolist())
        self.degrees_of_freedom = check.number(
            "degrees_of_freedom", degrees_of_freedom, positive=True
        )
        if correlation is not None:
            correlation = check.number("correlation", correlation, positive=True)
        self.correlation = correlation
        self.gain, self.clock = _deviations("gain", gain), _deviations("clock", clock)
        self.heading = _deviations("heading", heading)
        self.static_shift = _deviations("static_shift", static_shift)
        if distribution != "gaussian" and scale not in ("known", "sampled"):
            raise InputError(
                f"scale={scale!r} has a closed form for Gaussian noise only. "
                f"With {distribution!r}, use scale='sampled'."
            )
        if scale == "known" and self.per != "survey":
            raise InputError(f"per={per!r} divides an unknown scale: add scale='integrated'.")
        if distribution != "student" and degrees_of_freedom != 4:
            raise InputError("degrees_of_freedom= belongs to distribution='student'.")

    def _instrument_errors(self) -> dict[str, Any]:
        """The errors of instruments that were given, by the name of their argument."""
        given = {name: getattr(self, name) for name in INSTRUMENT_ERRORS}
        return {name: value for name, value in given.items() if value is not None}

    def _arguments(self) -> dict[str, Any]:
        always = {name: v for name, v in vars(self).items() if name not in INSTRUMENT_ERRORS}
        return always | self._instrument_errors()

    def __repr__(self) -> str:
        usual = vars(Noise())
        given = (f"{name}={value!r}" for name, value in vars(self).items() if value != usual[name])
        return f"Noise({', '.join(given)})"


def _deviations(kind: str, given: Any) -> Any:
    """None, one standard deviation, or one for each receiver's name."""

    def one(name: str, value: Any) -> float | str:
        if kind == "heading" and isinstance(value, str) and value == UNKNOWN:
            return value
        width = check.number(name, value)
        widest, unit = _WIDEST.get(kind, (1e4, "in seconds"))
        if isinstance(value, bool) or not 0 <= width <= widest:
            raise InputError(
                f"{name} is a standard deviation from 0 to {widest:g}; got {value!r}. It is {unit}."
            )
        return width

    if isinstance(given, Mapping):
        return {str(name): one(f"{kind}[{name!r}]", value) for name, value in given.items()}
    return None if given is None else one(kind, given)
