"""A sea may go without a depth where a bathymetry or the data give one."""

import numpy as np
import pytest

import csemtk as ct
from csemtk.run import runfile
from tests import small, small_line

SEA = ct.Sea(resistivity=0.3)


def test_a_sounding_takes_its_depth_from_the_data_or_the_bathymetry():
    data = small.data()
    stating = data.assign(sea_depth=data.receiver_z)
    assert ct.CSEM(stating, SEA).sea == small.SEA
    assert ct.CSEM(data, SEA, bathymetry=1000).sea == small.SEA
    with pytest.raises(ct.InputError, match="neither the data nor a bathymetry give one"):
        ct.CSEM(data, SEA)
    with pytest.raises(ct.InputError, match="one resistivity for each depth"):
        ct.Sea(resistivity=[0.25, 0.3])


def test_a_line_predicts_the_same_with_a_depth_that_it_does_not_use():
    rows = small_line.rows()
    lines = [ct.CSEMLine(rows, sea, bathymetry=small_line.SLOPE) for sea in (SEA, small.SEA)]
    np.testing.assert_array_equal(*(line.predict(small.TRUTH) for line in lines))
    card = lines[1]._repr_html_()
    assert "1000 to 1200 m" in card and "depth=1000" not in card
    with pytest.warns(ct.CsemtkWarning, match="through the receivers, at 1000 to 1200 m"):
        ct.CSEMLine(rows, SEA)


def test_a_run_file_gives_each_receiver_the_depth_of_its_bathymetry(tmp_path):
    ct.write(small_line.survey().data, tmp_path / "line.csv")
    profile = "\n".join(f"{y} {z}" for y, z in zip(*small_line.SLOPE, strict=True))
    (tmp_path / "floor.txt").write_text(profile)
    (tmp_path / "run.toml").write_text(
        """
        [survey]
        file = "line.csv"
        sea = { resistivity = 0.3 }
        bathymetry = "floor.txt"
        [prior]
        depth = ["seafloor + 5", 3000]
        interfaces = [1, 3]
        [invert]
        store = "run.zarr"
        each_receiver = true
        """
    )
    data, prior, options = runfile.load(tmp_path / "run.toml")
    last = data.isel(datum=data.receiver_x.values == 8000)
    survey = ct.CSEM(last, options["sea"](last), bathymetry=options["bathymetry"])
    assert survey.sea == ct.Sea(1200, 0.3)
    assert prior(survey).depth == (1205, 3000)
