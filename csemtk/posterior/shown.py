"""The calls by which a result reaches up to the views, which are loaded on demand."""

from collections.abc import Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import panel as pn


class Shown:
    """A result with a dashboard and a report: one posterior, or many soundings."""

    def explore(self, *, overlays: Mapping[str, Any] | None = None) -> "pn.Column":
        """Return the dashboard, for a notebook. ``csemtk explore`` serves it.

        Parameters
        ----------
        overlays : dict, optional
            From labels to models, well logs from `read_model`, horizons in m below sea level, or
            lines from `read_seismic`.

        Returns
        -------
        panel.Column
        """
        return import_module("csemtk.views.dashboard.app").explore(self, overlays)

    def report(
        self,
        path: Any,
        *,
        truth: Any = None,
        tau: tuple[Any, Any] | None = None,
        scenarios: Mapping[str, Any] | None = None,
    ) -> None:
        """Write one self-contained page: the files, their preparation, the results and the fit.

        Parameters
        ----------
        path : path
            A new HTML file. It loads nothing from the network.
        truth : model, optional
            Drawn on top: a `LayeredModel`, a function from distance in m to one, or a model from
            `read_model`.
        tau : (top, bottom), optional
            The window of tau, in m below sea level. By default the prior's whole depth.
        scenarios : dict, optional
            From names to conditions as text. By default those kept in the dashboard.

        Returns
        -------
        None
        """
        import_module("csemtk.views.reports.report").write_report(self, path, truth, tau, scenarios)
