import numpy as np
import pytest

import csemtk as ct
from tests.data.samples import (
    LAS,
    OCCAM_ITERATION,
    OCCAM_MODEL,
    POLY,
    RESISTIVITY,
    replaced,
    save,
)


def test_an_occam_iteration_fills_the_free_layers(tmp_path):
    with pytest.warns(ct.CsemtkWarning, match="2 layers are free"):
        ct.read_model(save(tmp_path, OCCAM_MODEL, "model.txt"))
    model = ct.read_model(save(tmp_path, OCCAM_ITERATION, "run_5.iter"))
    assert model.resistivity.values.tolist() == [1e12, 0.3, 1, 100]
    assert model.bottom.values.tolist() == [0, 1000, 1500, np.inf]

    two = save(tmp_path, replaced(OCCAM_ITERATION, "t: 2", "t: 4") + "1\n1\n", "run_6.iter")
    with pytest.raises(ct.InputError, match=r"4 parameters, but .* 2 free layers"):
        ct.read_model(two)
    save(tmp_path, OCCAM_MODEL + "# Site Connections: 1\n1 2 1\n", "model.txt")
    assert ct.read_model(two).resistivity.isel(site=1).values.tolist() == [1e12, 0.3, 10, 10]


def test_a_section_and_a_column_through_an_enclosed_region(tmp_path):
    poly, path = (
        save(tmp_path, POLY, "line.poly"),
        save(tmp_path, RESISTIVITY, "line.3.resistivity"),
    )
    section = ct.read_model(poly)
    assert section.vertical_resistivity.values.tolist() == [2, 0.3, 100]
    assert set(section.depth.values[section.vertex_region == 2]) == {2000, 2100}
    column = ct.read_model(path, distance=500)
    assert column.top.values.tolist() == [0, 1000, 2000, 2100]
    assert column.resistivity.values.tolist() == [0.3, 1, 50, 1]
    assert ct.read_model(path, distance=-1).resistivity.values.tolist() == [0.3, 1]
    with pytest.raises(ct.InputError, match="outside the model"):
        ct.read_model(path, distance=6000)
    save(tmp_path, RESISTIVITY, "line.4.resistivity")
    with pytest.raises(ct.InputError, match=r"line\.3\.resistivity, line\.4\.resistivity"):
        ct.read_model(poly)


def test_an_open_outline_is_refused(tmp_path):
    save(tmp_path, replaced(POLY, "11 10 7", "11 10 9"), "line.poly")
    with pytest.raises(ct.InputError, match="do not enclose"):
        ct.read_model(save(tmp_path, RESISTIVITY, "line.3.resistivity"))


def test_the_mare2dem_example_has_its_reservoir(shared):
    assert ct.read_model(shared / "mare2dem/Demo.poly").sizes["region"] == 10
    column = ct.read_model(shared / "mare2dem/Demo.0.resistivity", distance=19_500)
    reservoir = column.isel(layer=column.resistivity == 50)
    assert 2716 < reservoir.top.item() < reservoir.bottom.item() < 3163


def test_the_mare2dem_bathymetry_is_the_seafloor_of_its_model(shared):
    floor = ct.read_model(shared / "mare2dem/Topo.prfl")
    column = ct.read_model(shared / "mare2dem/Demo.poly", distance=10_000)
    seafloor = column.bottom[column.resistivity == 0.3].item()
    assert floor.sea_depth.interp(distance=10_000).item() == pytest.approx(seafloor, abs=5)


def test_a_log_in_metres_below_sea_level(tmp_path):
    path = save(tmp_path, LAS, "well.las", "utf-16")
    log = ct.read_model(path, reference_height=24)
    np.testing.assert_allclose(log.depth, [1500, 1503.048, 1506.096])
    np.testing.assert_array_equal(log.resistivity, [1.5, np.nan, 60])
    with pytest.warns(ct.CsemtkWarning, match="reference_height=.*EKB 24"):
        assert ct.read_model(path, curve="rxo").resistivity[0] == 1
    with pytest.warns(ct.CsemtkWarning, match="cut short"):
        ct.read_model(save(tmp_path, LAS[: LAS.index("5020 30")], "cut.las"), reference_height=0)


@pytest.mark.parametrize(
    ("old", "new", "options", "message"),
    [
        ("RDEP", "RMED", {}, "Choose one of RXO, RMED"),
        ("GR", "GR", {"curve": "GR"}, "in 'API'"),
        ("DEPT.FT", "TIME.S", {}, "Give depths in M or FT"),
        ("GR", "GR", {"distance": 0}, "distance does not apply"),
    ],
)
def test_log_refusals(tmp_path, old, new, options, message):
    with pytest.raises(ct.InputError, match=message):
        ct.read_model(
            save(tmp_path, replaced(LAS, old, new), "a.las"), reference_height=0, **options
        )
