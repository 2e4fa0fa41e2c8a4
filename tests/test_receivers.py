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
