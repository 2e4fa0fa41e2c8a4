"""The command line. It holds no logic of its own, and imports only what a command needs."""

import itertools
import warnings
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import csemtk as ct

if TYPE_CHECKING:
    from csemtk.posterior.base import Posterior
    from csemtk.posterior.kinds.soundings import Soundings

# The exit status that shells give to Ctrl-C: 128 and the number of SIGINT.
_INTERRUPTED = 130
_workers = click.option("--workers", type=int, help="Local worker processes. [default: one a core]")
_report = click.option(
    "--report", type=click.Path(path_type=Path), help="Also write this new HTML report."
)
_phase_convention = click.option(
    "--phase-convention", type=click.Choice(["lag", "lead"]), help="If the file does not state it."
)


class _Commands(click.Group):
    def invoke(self, context: click.Context) -> Any:
        """Errors that are meant for the user show their message, and no traceback."""
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: click.echo(f"Warning: {message}", err=True)
            try:
                return super().invoke(context)
            except (ct.CsemtkError, OSError) as error:
                raise click.ClickException(str(error)) from None
            except KeyboardInterrupt as interrupt:
                click.echo(" ".join(["\nStopped.", *getattr(interrupt, "__notes__", [])]), err=True)
                context.exit(_INTERRUPTED)


@click.group(cls=_Commands)
@click.version_option(ct.__version__, prog_name="csemtk")
def main() -> None:
    """Bayesian inversion of marine controlled-source electromagnetic data."""


def _check_report(path: Path | None) -> None:
    if path is not None and (path.exists() or not path.parent.is_dir()):
        raise ct.InputError(f"--report must be a new file in a folder that exists; got {path}.")


def _conclude(posterior: "Posterior | Soundings", report: Path | None, truth: Any = None) -> None:
    click.echo(posterior.summary())
    if report is not None:
        posterior.report(report, truth=truth)
        click.echo(f"\nReport      {report}")


@main.command()
@click.argument("folder", required=False, type=click.Path(file_okay=False, path_type=Path))
@click.option(
    "--steps", type=int, help="The most steps of each chain. [default: 500,000; for a line 600]"
)
@_workers
@click.option("--line", is_flag=True, help="Invert a line over a reservoir, with 2.5-D physics.")
def demo(folder: Path | None, steps: int | None, workers: int | None, line: bool) -> None:
    """Invert the five-layer model of Ray et al. (2013), or a line, from synthetic data.

    The store and an HTML report go to FOLDER: by default csemtk-demo, or the next free number.
    """
    if folder is None:
        numbered = (Path(f"csemtk-demo-{number}") for number in itertools.count(2))
        folder = next(f for f in itertools.chain([Path("csemtk-demo")], numbered) if not f.exists())
    if (report := folder / "report.html").exists():
        raise ct.InputError(
            f"{report} already exists, and nothing is overwritten. Name a new folder."
        )
    survey, prior, truth = ct.example("prospect" if line else "five_layer")
    options: dict[str, Any] = {"steps": steps, "seed": 1, "workers": workers}
    if line:
        click.echo(
            "Truth       North: tau 6,000 ohm-m^2, 3,500 by 2,600 m, 2,150 m deep at 5,750 m"
        )
        options |= {"target_ess": 200, "target_r_hat": 1.02}
    else:
        click.echo(f"Truth       {truth!r}")
        options |= {"target_ess": 400, "steps": 500_000 if steps is None else steps}
    _conclude(ct.invert(survey, prior, folder / "demo.zarr", **options), report, truth)


@main.command()
@click.argument("run_file", metavar="RUN.toml", type=click.Path(path_type=Path))
@_workers
@_report
def invert(run_file: Path, workers: int | None, report: Path | None) -> None:
    """Run the inversion that a run file describes."""
    from csemtk.run.runfile import load

    _check_report(report)
    _conclude(load(run_file).run(**{} if workers is None else {"workers": workers}), report)


@main.command()
@click.argument("store")
@click.option("--steps", type=int, help="The new total. [default: what was last asked for]")
@_workers
@_report
def resume(store: str, steps: int | None, workers: int | None, report: Path | None) -> None:
    """Finish an interrupted run, or extend a finished one."""
    _check_report(report)
    posterior: Any = ct.resume(store, steps, workers=workers)
    _conclude(posterior, report)


@main.command()
@click.argument("store")
@click.option("--diagnostics", is_flag=True, help="Print the diagnostics in full instead.")
@_report
def summary(store: str, diagnostics: bool, report: Path | None) -> None:
    """Print the main results in a store, and the verdict on their convergence."""
    _check_report(report)
    posterior = ct.open(store)
    if not diagnostics:
        _conclude(posterior, report)
    elif report is not None or isinstance(posterior, Mapping):
        raise ct.InputError("--diagnostics is for the store of one run, and without --report.")
    else:
        click.echo(repr(posterior.diagnostics()))


@main.command()
@click.argument("store")
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--statistic", help="Of a section: median, mean, or a quantile such as 0.95.")
@click.option(
    "--tau", nargs=2, type=float, metavar="TOP BOTTOM", help="For a table, in m below sea level."
)
@click.option("--where", metavar="CONDITION", help="For a table of soundings: its probability.")
@click.option("--given", metavar="CONDITION", help="Make everything conditional on this.")
@click.option("--direction", type=click.Choice(["vertical", "horizontal"]), default="vertical")
@click.option("--crs", help="The coordinate system of data that state none, such as EPSG:32631.")
def export(store: str, file: Path, statistic: Any, **options: Any) -> None:
    """Write a result for another program, in the format of FILE's ending.

    A section is .sgy or .resistivity (MARE2DEM), the cube .nc, and a table .csv or .geojson.
    """
    from csemtk.posterior.contract import internals

    with suppress(TypeError, ValueError):
        statistic = float(statistic)
    if not hasattr(result := ct.open(store), "export"):
        raise ct.InputError(f"Exports are of resistivity with depth, and {store} holds none.")
    result.export(file, statistic=statistic, **options)
    click.echo(f"Wrote {file}")
    if stamp := internals(result).cautions.stamp:
        click.echo(f"Caution: {stamp}. The file says more.", err=True)


def _is_store(path: str) -> bool:
    """Also what is nothing at all, for which `open` has the words."""
    place = Path(path).expanduser()
    return "://" in path or (place / "zarr.json").exists() or not place.exists()


@main.command()
@click.argument("store", metavar="STORE_OR_DATA")
@click.option("--port", type=click.IntRange(0, 65535), default=5006, show_default=True)
@click.option(
    "--address",
    default="127.0.0.1",
    show_default=True,
    help="Where to listen. There is no login: whoever reaches it sees the run, or starts one.",
)
@click.option("--prefix", default="", help="The path under which a proxy serves it.")
@click.option(
    "--allow-origin",
    multiple=True,
    metavar="HOST[:PORT]",
    help="A proxy's public name. Repeatable.",
)
@click.option("--show", is_flag=True, help="Open it in a browser.")
@click.option(
    "--overlay",
    multiple=True,
    type=click.Path(path_type=Path),
    help="A horizon, a SEG-Y line in depth or a MARE2DEM model, to draw on top. Repeatable.",
)
@_phase_convention
@_workers
def explore(
    store: str,
    port: int,
    address: str,
    prefix: str,
    allow_origin: tuple[str, ...],
    show: bool,
    overlay: tuple[Path, ...],
    phase_convention: str | None,
    workers: int | None,
) -> None:
    """Serve the dashboard of a store, also while its run goes on.

    For a data file or a folder of them, serve a page to look at the data and to start a run.
    """
    if _is_store(store):
        if phase_convention or workers:
            raise ct.InputError("--phase-convention and --workers are for data, not for a store.")
        result = ct.open(store)
        from csemtk.data.formats.overlays import read_overlay
        from csemtk.views.dashboard.app import pages_of

        page = pages_of(result, {path.name: read_overlay(path) for path in overlay})
    else:
        if overlay:
            raise ct.InputError("--overlay is for a store. Add overlays on the Results page.")
        from csemtk.run.project import Project

        project = Project(_data_path(Path(store)), phase_convention, workers)
        from csemtk.views.dashboard.workbench import workbench

        def page() -> Any:
            return workbench(project)

    from csemtk.views.dashboard.app import serve

    serve(page, address, port, prefix, allow_origin, show)


def _data_path(path: Path) -> Path:
    if (path / "zarr.json").exists():
        raise ct.InputError(f"{path} is a store, not data. Try: csemtk summary {path}")
    if path.suffix.lower() == ".toml":
        raise ct.InputError(
            f"{path} is a run file. Name its data or its store, or run: csemtk invert {path}"
        )
    return path


@main.command()
@click.argument("data_file", type=click.Path(path_type=Path))
@_phase_convention
@_report
def inspect(data_file: Path, phase_convention: str | None, report: Path | None) -> None:
    """Describe a data file or a folder of them, and flag receivers unlike their neighbours."""
    from csemtk.data.inspection.describe import describe
    from csemtk.data.inspection.overview import has_csem

    _check_report(report)
    data = ct.read(_data_path(data_file), phase_convention=phase_convention)
    if report is None and not has_csem(data):
        click.echo(describe(data))
        return
    click.echo((look := ct.inspect_data(data)).summary())
    if report is not None:
        look.report(report)
        click.echo(f"\nReport      {report}")
