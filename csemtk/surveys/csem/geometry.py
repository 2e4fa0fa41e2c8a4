"""A table with instruments and frequencies but no measurements, for synthetic studies."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from csemtk import _checks as check
from csemtk._limits import MAX_ROWS
from csemtk.data.checks import check_table
from csemtk.data.table import make_table


def geometry(
    offsets: ArrayLike,
    frequencies: ArrayLike,
    *,
    source_depth: float,
    receiver_depth: float,
    components: str | Sequence[str] = "Ex",
    quantities: str | Sequence[str] = ("real", "imag"),
    bearing: float = 0.0,
    source_length: float = 0.0,
    receivers: ArrayLike = 0.0,
) -> xr.Dataset:
    """The rows of a towed survey, with NaN for values and errors. `CSEM.simulate` fills them.

    The source is a horizontal electric dipole along x. Edit the table's columns for any other.

    Parameters
    ----------
    offsets : float or list of float
        From source to receiver, m. Negative offsets lie on the other side.
    frequencies : float or list of float
        In Hz.
    source_depth, receiver_depth : float
        Below sea level, m. On land both are 0.
    components : str or list of str
        Such as ``"Ex"`` or ``"By"``, in the receiver's axes.
    quantities : str or list of str
        The real numbers to take from each field, such as ``"amplitude"`` and ``"phase"``.
    bearing : float
        From the source to the receiver, in degrees from x: 0 is inline, and 90 broadside.
    source_length : float
        Length of the source's wire, m; 0 is a point.
    receivers : float or list of float
        The x of each receiver, m. Each records every offset.

    Returns
    -------
    xarray.Dataset
        A table like those of `read`.
    """
    numbers = {"receivers": receivers, "frequencies": frequencies, "offsets": offsets}
    lists = [check.vector(name, value) for name, value in numbers.items()]
    lists += [np.atleast_1d(np.array(each, str)) for each in (components, quantities)]
    check.whole("The count of rows", np.prod([float(len(each)) for each in lists]), 1, MAX_ROWS)
    x, frequency, offset, component, quantity = (
        grid.ravel() for grid in np.meshgrid(*lists, indexing="ij")
    )
    angle = np.radians(check.number("bearing", bearing))
    source = np.array([x - offset * np.cos(angle).round(15), 0 - offset * np.sin(angle).round(15)])
    table = make_table(
        value=np.nan,
        error=np.nan,
        frequency=frequency,
        component=component,
        quantity=quantity,
        source=(np.unique(source, axis=1, return_inverse=True)[1].ravel() + 1).astype(str),
        source_x=source[0],
        source_y=source[1],
        source_z=check.number("source_depth", source_depth),
        source_length=check.number("source_length", source_length),
        receiver=(np.unique(x, return_inverse=True)[1] + 1).astype(str),
        receiver_x=x,
        receiver_z=check.number("receiver_depth", receiver_depth),
    )
    check_table(table, need_values=False)
    return table
