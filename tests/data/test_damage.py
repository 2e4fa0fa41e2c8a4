"""Any damaged file is read, or gets an error of ours."""

import warnings
from functools import partial

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import csemtk as ct
from csemtk.data.checks import check_columns
from csemtk.data.inspection.describe import describe
from tests.data import samples
from tests.data.formats.test_bundles import bundle
from tests.data.formats.test_emdata import VERSION_1

JUNK = [b"", b" ", b"\n", b"\0", b"\xff", b'"', b",", b";", b":", b"?", b"-", b"#", b"0", b"9"]
JUNK += [b"nan", b"1e999", b"1e300", b"99999999999", b"\x7f\xff\xff\xff", "é".encode()]
EDITS = st.lists(
    st.tuples(
        st.integers(0, 9972),
        st.sampled_from([0, 1, 1, 2, 5, 30, 10**6]),
        st.sampled_from(JUNK) | st.binary(max_size=3),
    ),
    min_size=1,
    max_size=3,
)


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    """For each kind of file: the file to damage, and the call that reads it."""
    folder = tmp_path_factory.mktemp("damage")

    def text(content, name):
        return samples.save(folder, content, name)

    def data(path, **options):
        def call():
            table = ct.read(path, **options)
            check_columns(table)
            assert describe(table)

        return call

    def model(path, **options):
        def call():
            assert ct.read_model(path, **options).resistivity.size

        return call

    files = {"2.2": text(samples.EMDATA, "a.emdata"), "1.2": text(VERSION_1, "b.emdata")}
    files["emgs"] = samples.save_small_emgs(folder / "a.nc")
    for suffix in ("csv", "xlsx"):
        files[suffix] = folder / f"written.{suffix}"
        ct.write(ct.read(files["1.2"]), files[suffix])
    cases = {kind: (path, data(path)) for kind, path in files.items()}
    table, csemx = text(samples.TABLE, "a.csv"), bundle(folder)
    cases["table"] = (table, data(table, constants=samples.DEPTHS))
    for name in ("manifest.yaml", "data.csv", "tx_vertices.csv"):
        cases[name] = (csemx / name, data(csemx))
    iteration, log = text(samples.OCCAM_ITERATION, "a.iter"), text(samples.LAS, "a.las")
    cases["iter"] = (iteration, model(iteration))
    cases["occam"] = (text(samples.OCCAM_MODEL, "model.txt"), model(iteration))
    section = text(samples.RESISTIVITY, "line.0.resistivity")
    cases["resistivity"] = (section, model(section))
    cases["poly"] = (text(samples.POLY, "line.poly"), model(section, distance=500))
    cases["las"] = (log, model(log, reference_height=0))

    def copy(name):
        (folder / name).write_bytes((samples.CASES / name).read_bytes())
        return folder / name

    for name in ("spectra.edi", "blank_in_seconds.edi", "modem_csem.dat"):
        cases[name] = (path := copy(name), data(path))
    for name, read in {
        "horizon_scattered.xyz": ct.read_model,
        "rf_settings_in_header.sac": ct.read_receiver_function,
        "delay_scalar.sgy": ct.read_seismic,
    }.items():
        cases[name] = (path := copy(name), partial(read, path))
    return cases


@pytest.mark.parametrize(
    "kind",
    [
        *("2.2", "1.2", "emgs", "csv", "xlsx", "table", "manifest.yaml", "data.csv"),
        *("tx_vertices.csv", "iter", "occam", "resistivity", "poly", "las"),
        *("spectra.edi", "blank_in_seconds.edi", "modem_csem.dat", "horizon_scattered.xyz"),
        *("rf_settings_in_header.sac", "delay_scalar.sgy"),
    ],
)
@pytest.mark.parametrize("examples", [25, pytest.param(600, marks=pytest.mark.slow)])
def test_damaged_files(cases, kind, examples):
    path, call = cases[kind]
    original = path.read_bytes()
    call()

    @settings(max_examples=examples)
    @given(EDITS)
    def check(edits):
        damaged = original
        for where, length, junk in edits:
            # Hypothesis favours small numbers; the stride spreads them over the file.
            start = where * 7919 % (len(damaged) + 1)
            damaged = damaged[:start] + junk + damaged[start + length :]
        path.write_bytes(damaged)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ct.CsemtkWarning)
            try:
                call()
            except ct.InputError as error:
                assert path.parent.name in str(error)

    try:
        check()
    finally:
        path.write_bytes(original)
