"""What CSEM2D takes, and what it refuses."""

import numpy as np
import pytest
import xarray as xr

import csemtk as ct
from csemtk.physics.section import fine
from csemtk.surveys.section.earths import earth_of
from tests import small_line

SEA, FLAT = ct.Sea(1000, 0.3), ct.LayeredModel([2000, 2100], [1, 30, 1])


def rows(offsets=(2000, 4000), frequency=0.5, **layout):
    return ct.geometry(offsets, frequency, **{"source_depth": 950, "receiver_depth": 1000} | layout)


def test_a_receiver_in_the_seabed_is_refused():
    with pytest.raises(ct.InputError, match=r"receiver '1'.*in the seabed.*1050 m.*1000 m"):
        ct.CSEM2D(rows(receiver_depth=1050), SEA, bathymetry=1000)
    with pytest.warns(ct.CsemtkWarning, match="3 m below the seafloor, and is modelled on it"):
        line = ct.CSEM2D(rows(receiver_depth=1003), SEA, bathymetry=1000)
    assert (line._pairs.receivers.position[:, 2] == 1000).all()


def test_bathymetry_that_contradicts_the_receivers_is_refused():
    stated = rows().assign(sea_depth=rows().receiver_z)
    with pytest.raises(ct.InputError, match="states 1000 m of water, but the bathymetry has 1400"):
        ct.CSEM2D(stated, SEA, bathymetry=1400)
    with pytest.warns(ct.CsemtkWarning, match="stay in place up to 400 m above the seafloor"):
        line = ct.CSEM2D(rows(np.arange(1000, 8000, 1000)), SEA, bathymetry=1400)
    with pytest.warns(ct.CsemtkWarning, match="stay in place"):  # again, for the run's cautions
        line._warn_of_placement()


def test_a_tow_that_is_no_line_is_refused():
    data, angle = rows(np.arange(1000, 9000, 1000)), np.repeat(np.arange(8) * np.pi / 4, 2)
    circle = data.assign(
        source_x=("datum", 3000 * np.cos(angle)), source_y=("datum", 3000 * np.sin(angle))
    )
    circle["offset"] = np.hypot(circle.source_x, circle.source_y)
    with pytest.raises(ct.InputError, match="The tow is no line"):
        ct.CSEM2D(circle, SEA)


def test_a_mesh_past_the_limit_is_refused():
    long = rows([500, 15_000], 10.0, receivers=np.arange(0, 400_000, 500.0))
    with pytest.raises(ct.InputError, match=r"unknowns; the limit is 2,000,000.*Cut the line"):
        ct.CSEM2D(long, SEA)


def test_other_models_and_priors_are_refused(tmp_path):
    line = ct.CSEM2D(ct.CSEM(rows(), SEA).simulate(FLAT, seed=0), SEA)
    for model in ("granite", lambda distance: 1.0, xr.Dataset({"resistivity": ("depth", [1.0])})):
        with pytest.raises(ct.InputError, match="model must be"):
            line.predict(model)
    with pytest.raises(ct.InputError, match=r"ct.RandomField; got Voronoi"):
        ct.invert(line, small_line.PRIOR, tmp_path)


def test_the_axes_turn_with_the_line():
    along_x = rows(receivers=[0, 1000])
    turned = along_x.copy(deep=True)
    for role in ("source", "receiver"):
        turned[f"{role}_x"], turned[f"{role}_y"] = (
            5e5 + along_x[f"{role}_x"] * c for c in (0.6, -0.8)
        )
        turned[f"{role}_azimuth"] += np.degrees(np.arctan2(-0.8, 0.6))
    for pairs in (ct.CSEM2D(each, SEA)._pairs for each in (along_x, turned)):
        np.testing.assert_allclose(np.sort(pairs.offset), np.hypot([2000, 2000, 4000, 4000], 50))
        np.testing.assert_allclose(pairs.aside, 0, atol=1e-6)
        np.testing.assert_allclose(pairs.sources.direction, pairs.receivers.direction, atol=1e-9)
        np.testing.assert_allclose(np.abs(pairs.sources.direction[:, 1]), 1)


def test_regions_of_a_file_become_layers_with_their_slopes():
    corners = [(0, 0), (100, 0), (100, 90), (0, 90), (20, 30), (60, 50), (60, 70), (20, 50)]
    y, z = np.transpose(corners) * 1.0
    model = xr.Dataset(
        {
            "resistivity": ("region", [1.0, 10]),
            "vertical_resistivity": ("region", [2.0, 50]),
            "distance": ("vertex", y),
            "depth": ("vertex", z),
            "vertex_region": ("vertex", [0] * 4 + [1] * 4),
        }
    )
    stacks = earth_of(model)(np.array([40.0, 80, 500]))
    np.testing.assert_allclose(stacks.base, [[40, 60, np.inf], [np.inf] * 3, [np.inf] * 3])
    np.testing.assert_allclose(1 / stacks.vertical, [[2, 50, 2], [2] * 3, [2] * 3])
    np.testing.assert_allclose(stacks.slope[0], [0.5, 0.5, 0])
    with pytest.raises(ct.InputError, match="along strike"):
        earth_of(model.assign(strike_resistivity=model.resistivity * 2))


@pytest.mark.slow
def test_simulate_adds_noise_to_the_prediction_and_a_missed_accuracy_warns(monkeypatch):
    line = ct.CSEM2D(rows(), SEA)
    data, layered = line.simulate(FLAT, relative=0.04, seed=1), ct.CSEM(rows(), SEA)
    np.testing.assert_allclose(
        data.value, layered.simulate(FLAT, relative=0.04, seed=1).value, rtol=0.01
    )
    monkeypatch.setattr(
        fine, "FINE", fine.FINE._replace(degree=(2, 2), widths=(2500.0, 2500.0), skin_depths=9)
    )
    with pytest.warns(ct.CsemtkWarning, match="may be off by more than 0.5%"):
        line.predict(FLAT)


@pytest.mark.slow
def test_the_reality_check_tells_a_wide_body_from_a_narrow_one(line_run):
    from csemtk.posterior.diagnostics.reality_check import reality_check

    level = ct.CSEMLine(ct.CSEM(rows(), SEA).simulate(FLAT, seed=0), SEA)
    wide = reality_check(level, [FLAT])
    assert wide.held
    assert wide.true_rms == pytest.approx(wide.midpoint_rms, abs=0.05)

    def under_the_midpoints(distance):
        return FLAT if abs(abs(distance) - 1500) < 700 else ct.LayeredModel([], [1])

    narrow = reality_check(level, [under_the_midpoints])
    assert narrow.midpoint_rms == pytest.approx(wide.midpoint_rms)
    assert narrow.true_rms > 3
    assert "DID NOT HOLD" in repr(narrow)
    post = ct.open(line_run)
    assert post.rms.min() - 0.01 < post.reality_check(1).midpoint_rms[0] < post.rms.max() + 0.01


def test_the_mesh_follows_the_ends_of_a_body():
    def body(distance):
        return FLAT if -3123.4 < distance < -987.6 else ct.LayeredModel([], [1])

    line = ct.CSEM2D(rows(), SEA)
    seabed = fine.seabed_of(earth_of(body), line._pairs, line._ocean)
    [(_, mesh)] = fine.meshes_of(fine.FINE, line._pairs, line._ocean, seabed)
    assert np.abs(mesh.distance[:, None] - [-3123.4, -987.6]).min(axis=0).max() < 1e-4
    assert not fine.seabed_of(earth_of(FLAT), line._pairs, line._ocean).ends
