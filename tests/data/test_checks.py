import numpy as np
import pytest

import csemtk as ct
from csemtk.data.checks import check_table
from csemtk.data.inspection.describe import describe
from tests.data.samples import EMDATA, save


@pytest.fixture
def data(tmp_path):
    return ct.read(save(tmp_path, EMDATA))


@pytest.mark.parametrize(
    ("column", "value"),
    [
        ("value", np.nan),
        ("error", 0),
        ("frequency", -1),
        ("source_z", np.inf),
        ("receiver_length", -1),
        ("component", "Hx"),
        ("quantity", "ellipse_max"),
        ("source_type", "natural"),
        ("offset", 5),
    ],
)
def test_the_first_bad_row_and_the_count_are_named(data, column, value):
    data[column][4:6] = value
    with pytest.raises(ct.InputError, match=rf"data.{column} is .* in row 4.*\(2 of 9 rows\)"):
        check_table(data)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda data: data.to_dataframe(), "DataFrame"),
        (lambda data: data.isel(datum=0), "no dimension"),
        (lambda data: data.isel(datum=[]), "no rows"),
        (lambda data: data.drop_vars("source_z"), "lacks the columns source_z"),
        (lambda data: data.assign(source_z=900), "dimensions"),
        (lambda data: data.assign(value=data.value * 1j), "real numbers"),
    ],
)
def test_what_is_no_longer_a_table(data, edit, message):
    with pytest.raises(ct.InputError, match=message):
        check_table(edit(data))


def test_rows_selected_with_where_are_a_table(data):
    chosen = data.where(data.offset > 0, drop=True)
    check_table(chosen)
    assert ct.select_receiver(ct.floor_errors(chosen, 0.1), "North").sizes["datum"] == 3


def test_a_geometry_needs_no_values(data):
    data["value"][:] = data["error"][:] = np.nan
    check_table(data, need_values=False)
    assert "Relative errors  unknown" in describe(data)


def test_describe(data):
    text = describe(data)
    for fact in ("Ey (4)", "0.25, 0.75 Hz", "998 to 999 m deep", "to 4000 m", "1 (M1)"):
        assert fact in text
