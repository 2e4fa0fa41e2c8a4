"""What the benchmarks and the tests of 2.5-D physics share: MARE2DEM's demo, and random surveys."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import csemtk as ct
from csemtk.data.table import make_table

MARE2DEM = Path(__file__).resolve().parents[2] / "shared" / "data" / "mare2dem"
DEMO_PRIOR: dict[str, Any] = {"distance": (0, 25_000), "depth": (900, 6000)}
COMPONENTS = "Ex", "Ey", "Ez", "Bx", "By", "Bz"


def demo_line(data: xr.Dataset | None = None) -> Any:
    data = ct.read(MARE2DEM / "DemoSynthCSEM.emdata") if data is None else data
    return ct.CSEM2D(data, ct.Sea(2190, 0.3), ct.read_model(MARE2DEM / "Topo.prfl"))


def demo_truth(reservoir: bool = True) -> xr.Dataset:
    """Without its reservoir, that region has the 1 ohm-m of the rock around it."""
    truth = ct.read_model(MARE2DEM / "Demo.0.resistivity")
    for name in () if reservoir else ("resistivity", "vertical_resistivity"):
        truth[name] = truth[name].where(truth[name] != 50, 1.0)
    return truth


def complex_rows(**columns: Any) -> xr.Dataset:
    """A table with a real and an imaginary row for each entry of the broadcast columns."""
    arrays = np.broadcast_arrays(*map(np.asarray, columns.values()))
    doubled = {name: np.repeat(a.ravel(), 2) for name, a in zip(columns, arrays, strict=True)}
    quantity = np.tile(["real", "imag"], arrays[0].size)
    return make_table(value=np.nan, error=np.nan, quantity=quantity, **doubled)


def fields(survey: Any, model: Any) -> np.ndarray:
    """Of a survey made by `complex_rows`."""
    return survey.predict(model).values.copy().view(complex)


def random_flat_case(seed: int) -> tuple[xr.Dataset, ct.Sea, ct.LayeredModel]:
    """One source and six receivers of six components: on the line, near it or anywhere."""
    rng = np.random.default_rng(seed)

    def log_uniform(low: float, high: float, size: int | None = None) -> Any:
        return np.exp(rng.uniform(np.log(low), np.log(high), size))

    floor, waters, faces = log_uniform(30, 3000), rng.integers(1, 4), rng.integers(1, 6)
    bases = np.r_[np.sort(rng.uniform(0.1, 0.9, waters - 1)), 1] * floor
    rho = np.r_[log_uniform(0.5, 5), log_uniform(0.5, 100, faces)]
    depths = floor + np.sort(rng.uniform(20, 3000, faces))
    model = ct.LayeredModel(depths, rho, rho * rng.uniform(1, 3, faces + 1))
    offset = np.r_[500, log_uniform(500, 15_000, 4), 15_000][:, None]
    bearing = rng.uniform(-1, 1, offset.shape) * (0, 0.2, np.pi)[seed % 3]
    bearing[-1] = 0
    magnetic = rng.random() < 0.3
    length = 0 if magnetic else rng.choice([0, 100, 250])
    towed_low = floor - min(floor / 2, rng.uniform(20, 60))
    data = complex_rows(
        frequency=log_uniform(0.05, 10),
        component=np.array([COMPONENTS]),
        source_type="magnetic" if magnetic else "electric",
        source_z=rng.uniform(10, floor - 10) if rng.random() < 0.4 else towed_low,
        source_azimuth=rng.uniform(0, 360),
        source_dip=rng.uniform(-3, 3) if length else rng.uniform(-90, 90),
        source_length=length,
        receiver_x=offset * np.cos(bearing),
        receiver_y=offset * np.sin(bearing),
        receiver_z=floor if rng.random() < 0.7 else rng.uniform(1, floor),
        receiver_azimuth=rng.uniform(0, 360),
        receiver_dip=rng.uniform(-10, 10),
        receiver_roll=rng.uniform(-10, 10),
    )
    return data, ct.Sea(bases, rng.uniform(0.2, 0.4, waters)), model


def gap_to_layered_kernel(seed: int) -> np.ndarray:
    """Of each field, relative to it or to the noise floor."""
    data, sea, model = random_flat_case(seed)
    exact, found = (
        fields(ct.CSEM(data, sea), model),
        fields(ct.CSEM2D(data, sea, sea.seafloor), model),
    )
    magnetic_ends = 1 * data.component.str.startswith("B") + (data.source_type == "magnetic")
    floor = 1e-15 * 1e-3 ** magnetic_ends.values[::2]
    return np.abs(found - exact) / np.maximum(np.abs(exact), floor)


def gap_to_mare2dem(line: Any, found: np.ndarray) -> np.ndarray:
    """Relative, of the fields above 1e-15, for `demo_response` and rows that it has predicted."""
    pairs = (np.reshape(each, (-1, 2)) for each in (found, line.data.response.values))
    ours, theirs = (10 ** each[:, 0] * np.exp(1j * np.radians(each[:, 1])) for each in pairs)
    return np.abs(ours / theirs - 1)


def demo_response() -> Any:
    """The line of MARE2DEM's noise-free response, where that is above 1e-15."""
    data = ct.read(MARE2DEM / "Demo.0.resp")
    assert (data.quantity.values.reshape(-1, 2) == ["log10_amplitude", "phase"]).all()
    return demo_line(data.isel(datum=np.repeat(data.response.values[::2] > -15, 2)))
