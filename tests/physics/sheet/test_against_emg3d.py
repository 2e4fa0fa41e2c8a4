"""Bodies that end, against finite volumes. `benchmarks.sheet_emg3d` has more, on a finer grid."""

import numpy as np
import pytest


@pytest.mark.slow
def test_two_narrow_stacked_bodies_have_the_fields_of_emg3d():
    pytest.importorskip("emg3d")
    from tests.physics.sheet import volumes

    shot, boxes = volumes.Shot(0.5, *volumes.INLINE), (volumes.UPPER, volumes.NARROW)
    theirs = volumes.effect_by_emg3d(shot, boxes, fine=False)
    assert np.abs(theirs - 1).max() > 0.3
    assert np.abs(volumes.effect_of_sheets(shot, boxes, 350) / theirs - 1).max() < 0.05
