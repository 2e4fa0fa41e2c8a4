import numpy as np
import pytest
from click.testing import CliRunner

import csemtk as ct
from csemtk._cli import main
from csemtk.data.formats.overlays import read_overlay
from tests import small, small_survey


@pytest.fixture(scope="module")
def sound():
    return small_survey.data(gain=1.0)


def scaled(data, **factors):
    factor = np.array([factors.get(name, 1.0) for name in data.receiver.values])
    return data.assign(value=data.value * factor, error=data.error * abs(factor))


def test_only_the_faulty_receivers_are_flagged(sound):
    assert not ct.inspect_data(sound).flags
    trend = {f"RX{i}": 1.15**i for i in range(1, 6)}
    assert not ct.inspect_data(scaled(sound, **trend)).flags
    flags = ct.inspect_data(scaled(sound, RX1=0.5, RX4=-1)).flags
    assert list(flags) == ["RX1", "RX4"]
    assert "gain" in flags["RX1"] and "polarity" in flags["RX4"]


def test_the_plots_hold_the_data():
    data = scaled(small.data(offsets=[-4000, -2000, 2000, 4000], receivers=[0, 500]), **{"2": 2.0})
    field = (data.value.values[::2] + 1j * data.value.values[1::2]).reshape(2, 4)
    plot = ct.inspect_data(data, data.isel(datum=data.offset < 3000)).plot
    ratio, _ = plot.pseudosection(reference="1")
    expected = np.r_[np.zeros(4), np.log10(abs(field[1] / field[0]))]
    np.testing.assert_allclose(
        np.sort(ratio.Points.I["log10_factor"]), np.sort(expected), atol=1e-9
    )
    tows = plot.tows("1")[0].values()[1]["log10_factor"]
    np.testing.assert_allclose(tows, np.log10(abs(field[0, [2, 3]] / field[0, [1, 0]])))
    assert sorted(plot.curves("2")[0].Scatter.Kept["offset"]) == [-2, 2]
    with pytest.raises(ct.InputError, match="no receiver '3'"):
        plot.curves("3")


def test_a_horizon_is_two_columns_in_metres(tmp_path):
    (file := tmp_path / "top.csv").write_text("distance,depth\n500,2100\n0,2000\n")
    assert read_overlay(file) == ([0, 500], [2000, 2100])
    for text in ("distance,TWT (ms)\n0,2000\n1,2000", "0,0,2000\n1,1,2000", "0,-2000\n1,-2000"):
        file.write_text(text)
        with pytest.raises(ct.InputError, match="a horizon"):
            read_overlay(file)


@pytest.mark.slow
def test_the_command_flags_and_reports(tmp_path):
    folder, report = small_survey.write_folder(tmp_path / "data"), tmp_path / "data.html"
    result = CliRunner().invoke(main, ["inspect", str(folder), "--report", str(report)])
    for text in (result.stdout, report.read_text()):
        assert "Receiver RX3: Its Ex amplitude is 1.6 times" in text
