"""The user's choice of a noise model."""

from collections.abc import Sequence
from typing import Any

from csemtk import _checks as check
from csemtk.errors import InputError

DISTRIBUTIONS = ("gaussian", "student", "cauchy")
SCALES = ("known", "sampled", "integrated", "maximum_likelihood")


class Noise:
    """How the data scatter about the prediction. The default is Gaussian, with the stated errors.

    Parameters
    ----------
    distribution
        ``"gaussian"``, or ``"student"`` or ``"cauchy"`` for data with outliers. The stated error
        is then the distribution's scale.
    scale
        A factor on the stated errors: ``"known"`` (it is 1); unknown and ``"sampled"``; unknown
        and ``"integrated"`` out, which gives the same posterior; or set to its
        ``"maximum_likelihood"`` value for each model. The last two are for Gaussian noise.
    per
        What shares an unknown scale: the ``"survey"``, or rows with the same value in one or more
        columns of the data, such as ``"frequency"`` or ``["frequency", "component"]``.
    scale_bounds
        An unknown scale is log-uniform between these.
    degrees_of_freedom
        Of Student's t.
    correlation
        The length over which the correlation of errors falls to 1/e: metres of offset for CSEM,
        seconds for time series, decades of frequency for MT.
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
        if distribution != "gaussian" and scale not in ("known", "sampled"):
            raise InputError(
                f"scale={scale!r} has a closed form for Gaussian noise only. "
                f"With {distribution!r}, use scale='sampled'."
            )
        if scale == "known" and self.per != "survey":
            raise InputError(f"per={per!r} divides an unknown scale: add scale='integrated'.")
        if distribution != "student" and degrees_of_freedom != 4:
            raise InputError("degrees_of_freedom= belongs to distribution='student'.")

    def _arguments(self) -> dict[str, Any]:
        return dict(vars(self))

    def __repr__(self) -> str:
        usual = vars(Noise())
        given = (f"{name}={value!r}" for name, value in vars(self).items() if value != usual[name])
        return f"Noise({', '.join(given)})"
