import numpy as np
import pytest

import csemtk as ct

TIME, VALUE = [-0.5, 0, 0.5, 1], [0.0125, 0.5, -0.25, 1e-3]
PLAIN = "-0.5 0.0125\n0 0.5\n0.5 -0.25\n1 1e-3\n"
SAVED = {
    "plain": PLAIN.encode(),
    "no last line end": PLAIN.strip().encode(),
    "csv": ("time,amplitude\r\n" + PLAIN.replace(" ", ",").replace("\n", "\r\n")).encode(
        "utf-8-sig"
    ),
    "csv with blanks": PLAIN.replace(" ", ", ").encode(),
    "empty cells": ("RF 1,,\n" + PLAIN.replace(" ", ",").replace("\n", ",\n") + ",,\n").encode(),
    "quoted": b'"t","rf"\n"-0.5","0.0125"\n"0","0.5"\n"0.5","-0.25"\n"1","1e-3"\n',
    "decimal commas": ("Zeit;Größe\n" + PLAIN.replace(" ", ";").replace(".", ",")).encode("cp1252"),
    "commas in blanks": PLAIN.replace(".", ",").encode(),
    "unicode text": PLAIN.replace(" ", "\t").replace("-", "\N{MINUS SIGN}").encode("utf-16"),
    "fortran": b"   4\n -.5D+00  .125D-01\n .0D+00  .5D+00\n .5D+00 -.25D+00\n .1D+01  .1D-02\n",
    "comments": ("# 3 4\n18 events, 2019\n\n" + PLAIN.replace("\n", "  % ok\n\n", 1)).encode(),
}


def read(tmp_path, content):
    path = tmp_path / "rf.txt"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return ct.read_receiver_function(path)


@pytest.mark.parametrize("kind", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, kind):
    data = read(tmp_path, SAVED[kind])
    assert (data.time.values.tolist(), data.value.values.tolist()) == (TIME, VALUE)
    assert list(data) == ["time", "value"]
    assert data.time.units == "s"


def test_a_third_column_is_the_error(tmp_path):
    data = read(tmp_path, "# time rf sigma\n" + PLAIN.replace("\n", " 0.02\n"))
    assert data.error.values.tolist() == [0.02] * 4


def test_rounded_times_count_as_even(tmp_path):
    data = read(tmp_path, "".join(f"{t:.3f} 0.1\n" for t in np.arange(-150, 600) / 30))
    assert data.sizes["datum"] == 750


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows of numbers"),
        ("0.1\n0.2\n0.3\n", "no rows of numbers"),
        ("0 0.5\n", "line 1 is the only sample"),
        (PLAIN.replace("0.0125", "NaN"), "line 1: the value is 'NaN'"),
        (PLAIN.replace("-0.25", "*****"), "line 3.*ran out of columns"),
        (PLAIN + "1.5\n", "line 5: found 1 fields"),
        (PLAIN + "2 0.1\n", "line 5: the time 2 follows 1"),
        (PLAIN + PLAIN, "line 5: the time -0.5 follows 1"),
        ("0.0125 -0.5\n0.5 0\n-0.25 0.5\n", "come first"),
        (PLAIN.replace("\n", " 1 2\n"), "line 1: found 4 fields"),
        (PLAIN.replace("\n", " -0.1\n"), "line 1: the third column is the error"),
        ("time radial vertical\n" + PLAIN.replace("\n", " 0.1\n"), "headed 'vertical'"),
        ("Time (ms),RF\n-500,0.1\n0,0.5\n", "milliseconds"),
        (b"\x00\x00\x80\x3f\x01\x02" * 50, "NUL byte|not valid"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(tmp_path, content, message):
    with pytest.raises(ct.InputError, match=message):
        read(tmp_path, content)
