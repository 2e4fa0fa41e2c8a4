"""Formats that users may try and `read` does not take, so that a refusal can name them."""

import re

_TO_EDI = "Convert it to EDI, for example with mt-metadata, or to a table."
_TO_TABLE = "Save its columns as .csv."
_SEG_Y = "SEG-Y, which holds seismic traces, not EM data."
_BY_FIRST_BYTES = {
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Office file. Save it as .xlsx or .csv.",
    rb"\x1f\x8b": "compressed with gzip. Unpack it.",
    rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a": "a compressed archive. Unpack it.",
    rb"(?s).{257}ustar": "a tar archive. Unpack it.",
    rb"MATLAB \d": f"a MATLAB file. {_TO_TABLE}",
    rb"\x93NUMPY": f"a NumPy array. {_TO_TABLE}",
    rb"PAR1\x15": "a Parquet file. Pass pandas.read_parquet(path) instead.",
    rb"SQLite format": f"an SQLite database. {_TO_TABLE}",
    rb"%PDF-": f"a PDF document. {_TO_TABLE}",
    rb"!CBD": f"a Geosoft database. {_TO_TABLE}",
    rb"\xc3[\x40\xf0]\xf1|(?s:C[ 0]1 .{76}C[ 0]2 )": _SEG_Y,
    rb"\d{6}[DRQM][ \0][\w ]{12}[\0-\x08]|MS\x03": "miniSEED, which holds raw time series.",
}
_BY_SUFFIX = {
    ".ods": "an OpenDocument spreadsheet. Save it as .xlsx or .csv.",
    ".npz": f"an archive of NumPy arrays. {_TO_TABLE}",
    ".sgy": _SEG_Y,
    ".segy": _SEG_Y,
}
_BY_TEXT = {
    r"<EM_TF\b": f"EMTF XML. {_TO_EDI}",
    r"IMPEDANCE IN MEASUREMENT COORDINATES|TRANSFER FUNCTIONS IN MEASUREMENT": (
        f"an EMTF Z-file. {_TO_EDI}"
    ),
    r"^>\s*(Full_Impedance|Off_Diagonal_\w+|Full_Vertical_Components|Phase_Tensor)": (
        f"a ModEM file of MT data. {_TO_EDI}"
    ),
    r"^>\s*Exy_(Field|Ampli_Phase)": f"a ModEM file of rotated fields. {_TO_TABLE}",
    r"^>\s*(AZIMUTH|LATITUDE)\s*=": f"in the J-format of MT data. {_TO_EDI}",
    r"^\$\s*(Survey\.Type|Rx\.\w+|ASPACE)\s*=|^\\\s*(AMTAVG|CRAVG)": f"a Zonge AVG file. {_TO_EDI}",
    r"^\s*FORMAT:\s*OCCAM2MTDATA": f"an Occam2DMT data file. {_TO_EDI}",
    r"^\s*N_TRX\b": f"a UBC-GIF data file. {_TO_TABLE}",
    r"^DEFN\b.*ST=RECD": f"an ASEG-GDF2 definition. {_TO_TABLE}",
    r"^//USF\b": "in the Universal Sounding Format, for time-domain data, which are not read.",
    r"^\s*~V(ersion)?\b": "a LAS log. Use read_model.",
    r'"__class__":\s*"(Survey|Simulation)"': f"an emg3d file. {_TO_TABLE}",
}


def other_binary(raw: bytes, name: str) -> str | None:
    """What the file is and what to do with it, to follow "is"; None if it is none of these."""
    by_name = (what for suffix, what in _BY_SUFFIX.items() if name.lower().endswith(suffix))
    found = (what for pattern, what in _BY_FIRST_BYTES.items() if re.match(pattern, raw[:400]))
    return next(found, None) or (next(by_name, None) if b"\0" in raw[:4000] else None)


def other_text(text: str) -> str | None:
    """What a text file is and what to do with it, to follow "is"; None if it is unknown."""
    head, flags = text[:20_000], re.IGNORECASE | re.MULTILINE
    return next((what for mark, what in _BY_TEXT.items() if re.search(mark, head, flags)), None)
