import numpy as np
import pytest

import csemtk as ct
from tests import small


@pytest.mark.slow
def test_every_receiver_is_inverted_resumably_and_one_failure_stops_no_other(tmp_path, on_cluster):
    data = small.data(receivers=[0, 500, 1000])
    data["receiver"] = data.receiver.str.replace("3", "../c")
    sunk = data.assign(receiver_z=data.receiver_z + 50 * (data.receiver == "2"))
    options = {"sea": lambda rows: small.SEA, **small.SETTINGS, **on_cluster}
    with pytest.warns(ct.CsemtkWarning, match="1 of 3 receivers failed"):
        first = ct.invert_receivers(sunk, small.PRIOR, tmp_path / "all", **options)
    assert list(first) == ["1", "../c"]
    assert "below the seafloor" in first.failures["2"]
    assert "1 FAILED" in repr(ct.open(tmp_path / "all"))
    assert [path.name for path in tmp_path.iterdir()] == ["all"]

    longer = options | {"steps": 5000}
    again = ct.invert_receivers(data, lambda survey: small.PRIOR, tmp_path / "all", **longer)
    at_once = ct.invert_receivers(data, small.PRIOR, tmp_path / "once", **longer)
    assert not again.failures
    for name in ("1", "2", "../c"):
        assert again[name].steps == 5000
        assert again[name].rms.equals(at_once[name].rms)
        assert set(again[name].surveys[0].data.receiver.values) == {name}

    with pytest.raises(ct.StoreError, match="other data"):
        ct.invert_receivers(
            data.assign(error=2 * data.error), small.PRIOR, tmp_path / "all", **options
        )
    assert len(ct.open(tmp_path / "all")) == 3
    with pytest.raises(ct.StoreError, match="invert_receivers again"):
        ct.resume(tmp_path / "all")


def test_a_mistyped_option_is_refused_before_anything_is_written(tmp_path):
    with pytest.raises(ct.InputError, match="no option step"):
        ct.invert_receivers(small.data(), small.PRIOR, tmp_path / "all", step=5)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_soundings_make_a_section_and_a_map(tmp_path, on_cluster):
    data = small.data(receivers=[3000, 1000])
    options = small.SETTINGS | on_cluster | {"steps": 2000}
    many = ct.invert_receivers(data, small.PRIOR, tmp_path / "all", sea=small.SEA, **options)
    cube, taus = many.probability_cube(), many.tau_quantiles(1500, ([-2100, -100], [2000, 2500]))
    midpoints = np.array([1000, 3000]) - 4200 / 2  # of the mean offset, on the in-tow side
    assert cube.distance.values.tolist() == (midpoints - 1000).tolist()
    assert cube.receiver.values.tolist() == ["1", "2"]
    chances, medians = many.map("post.tau(1500, 2500) > 9000"), many.map(lambda post: post.rms)
    for i, (name, bottom) in enumerate({"1": 2000, "2": 2500}.items()):
        np.testing.assert_array_equal(cube[i], many[name].probability_cube())
        np.testing.assert_array_equal(taus[:, i], many[name].tau_quantiles(1500, bottom))
        assert chances.sel(receiver=name) == (many[name].tau(1500, 2500) > 9000).mean()
        assert medians.sel(receiver=name) == many[name].rms.median()
    assert chances.x.values.tolist() == midpoints.tolist()
    assert chances.receiver_x.values.tolist() == [1000, 3000]
    plots = many.plot.map("post.rms"), many.plot.section(0.5), many.plot.tau(1500, 2500)
    for i, plot in enumerate(plots):
        ct.save_figure(plot, tmp_path / f"{i}.png", dpi=40)
