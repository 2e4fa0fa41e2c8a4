"""``inspect_data``: a survey's data before they are inverted."""

from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, Any

import xarray as xr

from csemtk import _html
from csemtk.data.checks import check_columns, words
from csemtk.data.inspection.describe import describe
from csemtk.data.inspection.fields import fields_of
from csemtk.data.inspection.neighbours import odd_receivers
from csemtk.data.line import line_of
from csemtk.errors import InputError

if TYPE_CHECKING:
    from csemtk.views.kinds.inspection import InspectionPlots


def has_csem(data: xr.Dataset) -> bool:
    return bool((words(data, "source_type") != "natural").any())


class Inspection:
    """The CSEM data of a table, to be looked at.

    Attributes
    ----------
    flags : dict
        From each receiver that disagrees with its neighbours to the way in which it does.
    """

    def __init__(self, data: xr.Dataset, prepared: xr.Dataset | None) -> None:
        for table in (data,) if prepared is None else (data, prepared):
            check_columns(table)
            if not has_csem(table):
                raise InputError("There are only MT data here, and these plots are of CSEM data.")
        self._data, self._prepared = data, prepared
        self._line = line_of([data.isel(datum=words(data, "source_type") != "natural")])
        self._fields = fields_of(data, self._line)
        self._kept = None if prepared is None else fields_of(prepared, self._line)
        self.flags = odd_receivers(self._fields)

    def _notes(self) -> list[str]:
        notes = [f"Receiver {name}: {text}" for name, text in self.flags.items()]
        if self._fields.receiver.nunique() < 3:
            return ["With fewer than three receivers, none can be checked against its neighbours."]
        return notes or ["No receiver disagrees with its neighbours."]

    def summary(self) -> str:
        """Return what the table holds, what its preparation keeps, and the flagged receivers.

        Returns
        -------
        str
        """
        lines = [describe(self._data), ""]
        if self._kept is not None:
            lines.append(
                f"The preparation keeps {len(self._kept):,} fields of {len(self._fields):,}, at "
                f"{self._kept.receiver.nunique()} of {self._fields.receiver.nunique()} receivers."
            )
        return "\n".join(lines + self._notes())

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return _html.code(self.summary())

    @cached_property
    def plot(self) -> "InspectionPlots":
        """HoloViews plots, as in ``look.plot.pseudosection()``."""
        plots = import_module("csemtk.views.kinds.inspection").InspectionPlots
        return plots(self._fields, self._kept, self.flags)

    def report(self, path: Any) -> None:
        """Write the summary, the map, the pseudosections and every receiver's curves to one page.

        Parameters
        ----------
        path : path
            A new HTML file. It loads nothing from the network.

        Returns
        -------
        None
        """
        import_module("csemtk.views.kinds.inspection").write_report(self, path)


def inspect_data(data: xr.Dataset, prepared: xr.Dataset | None = None) -> Inspection:
    """Look at CSEM data before inverting them, and flag receivers unlike their neighbours.

    Parameters
    ----------
    data : xarray.Dataset
        A table from `read`.
    prepared : xarray.Dataset, optional
        The same after selection, binning, cuts and floors. It is drawn on top.

    Returns
    -------
    Inspection
        With ``flags``, ``summary()``, ``plot`` and ``report(path)``.
    """
    return Inspection(data, prepared)
