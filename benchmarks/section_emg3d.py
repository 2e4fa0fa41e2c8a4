"""Broadside fields over an anisotropic body, against emg3d on the extruded model.

emg3d's own accuracy on its grid is shown by the same earth without the body.
"""

from typing import Any

import emg3d
import numpy as np

import csemtk as ct
from benchmarks.sections import complex_rows, fields
from csemtk.physics.constants import MU0

FREQUENCY, FLOOR, SOURCE_DEPTH, RECEIVER_DEPTH = 0.5, 1000.0, 850.0, 950.0
ALONG, ACROSS = np.arange(2000.0, 5001, 1000), 1000.0
NAMES = "Ex", "Ey", "Bx", "By", "Bz"
SEA, PLAIN = ct.Sea(FLOOR, 0.3), ct.LayeredModel([], [1], [2])


def body(distance: float) -> ct.LayeredModel:
    inside = 1000 <= distance < 4000
    return ct.LayeredModel([1600, 1800], [1, 10, 1], [2, 50, 2]) if inside else PLAIN


def stretched(
    inner: list[float], before: int, after: int, growth: float
) -> tuple[np.ndarray, float]:
    """Widths, and how far they begin before the inner ones."""
    first, last = (inner[i] * growth ** np.arange(1, n + 1) for i, n in ((0, before), (-1, after)))
    return np.r_[first[::-1], inner, last], float(first.sum())


def by_emg3d(with_body: bool) -> np.ndarray:
    """(distance, component). emg3d has z up and the opposite sign of time."""
    hx, x0 = stretched([125.0] * 20, 14, 14, 1.3)
    hy, y0 = stretched([125.0] * 56, 12, 12, 1.35)
    hz, z0 = stretched([50.0] * 40, 12, 12, 1.55)
    grid = emg3d.TensorMesh([hx, hy, hz], (-750 - x0, -1000 - y0, -2000 - z0))
    _, y, z = np.meshgrid(
        grid.cell_centers_x, grid.cell_centers_y, -grid.cell_centers_z, indexing="ij"
    )
    inside = with_body & (y > 1000) & (y < 4000) & (z > 1600) & (z < 1800)
    horizontal, vertical = (
        np.select([z < 0, z < FLOOR, inside], [1e8, 0.3, high], low)
        for high, low in ((10, 1.0), (50, 2.0))
    )
    model = emg3d.Model(grid, horizontal, property_z=vertical)
    source = emg3d.TxElectricDipole((0, 0, -SOURCE_DEPTH, 0, 0))
    electric = emg3d.solve_source(model, source, FREQUENCY, verb=0, tol=1e-7)
    magnetic = emg3d.get_magnetic_field(model, electric)

    def at(field: Any, azimuth: float, elevation: float) -> np.ndarray:
        return field.get_receiver((ACROSS, ALONG, -RECEIVER_DEPTH, azimuth, elevation))

    # The signs are those for which emg3d's layered earth agrees with the layered kernel.
    parts = at(electric, 0, 0), at(electric, 90, 0)
    parts += tuple(
        MU0 * s * at(magnetic, *a) for s, a in ((1, (0, 0)), (1, (90, 0)), (-1, (0, 90)))
    )
    return np.conj(np.column_stack(parts))


def main() -> None:
    rows = complex_rows(
        frequency=FREQUENCY,
        component=np.array([NAMES]),
        source_z=SOURCE_DEPTH,
        receiver_x=ACROSS,
        receiver_y=ALONG[:, None],
        receiver_z=RECEIVER_DEPTH,
    ).assign_attrs(format="emdata")  # whose line is its y
    ours = fields(ct.CSEM2D(rows, SEA, FLOOR), body).reshape(-1, len(NAMES))
    plain = fields(ct.CSEM(rows, SEA), PLAIN).reshape(ours.shape)
    theirs, their_plain = by_emg3d(True), by_emg3d(False)
    table = {
        "The body's effect": ours / plain,
        "emg3d's own error, without it": their_plain / plain,
        "Gap with the body": theirs / ours,
        "Gap in the body's effect": theirs / their_plain / (ours / plain),
    }
    print(f"{'Largest of four receivers':<32}" + "".join(f"{name:>8}" for name in NAMES))
    for name, ratio in table.items():
        print(f"{name:<32}" + "".join(f"{gap:8.1%}" for gap in np.abs(ratio - 1).max(axis=0)))


if __name__ == "__main__":
    main()
