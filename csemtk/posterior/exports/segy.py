"""A section of resistivity as SEG-Y in depth, through segyio."""

import math
import textwrap
from pathlib import Path

import numpy as np

from csemtk._extras import import_extra
from csemtk.posterior.exports.source import Source, statistic_in_words

_SAMPLES = 600
_STEPS = (1, 2, 5, 10, 20, 25)
"""In m. The header holds a thousand times the step, in a signed 16-bit number."""
_LINES, _COLUMNS = 40, 80
_IEEE_FLOAT, _METRES = 5, 1


def write(source: Source, statistic: str | float, file: Path) -> None:
    segyio = import_extra("segyio", "export", "SEG-Y")
    bottom = source.result._depth_edges(1)[-1]
    step = next((each for each in _STEPS if bottom / each <= _SAMPLES), _STEPS[-1])
    depths = step * np.arange(math.floor(bottom / step) + 1.0)
    section = source.placed(source.section(statistic, depths))
    pages = _pages(source, statistic, step)
    spec = segyio.spec()
    spec.samples, spec.format, spec.tracecount = depths, _IEEE_FLOAT, section.sizes["distance"]
    spec.ext_headers = len(pages) - 1
    farthest = max(np.abs(section.easting).max(), np.abs(section.northing).max())
    scale = 100 if farthest < 2e7 else 1
    field, binary = segyio.TraceField, segyio.BinField
    with segyio.create(str(file), spec) as out:
        for number, page in enumerate(pages):
            out.text[number] = page
        out.bin.update(
            {
                binary.Interval: 1000 * step,
                binary.MeasurementSystem: _METRES,
                binary.SEGYRevision: 1,
                binary.TraceFlag: 1,
                binary.Traces: 1,
                binary.AuxTraces: 0,
            }
        )
        for i, trace in enumerate(section.transpose("distance", "depth")):
            east, north = (round(scale * float(trace[name])) for name in ("easting", "northing"))
            numbers = field.TRACE_SEQUENCE_LINE, field.TRACE_SEQUENCE_FILE, field.CDP
            out.header[i] = {
                **dict.fromkeys((*numbers, field.CROSSLINE_3D), i + 1),
                **dict.fromkeys((field.CDP_X, field.SourceX, field.GroupX), east),
                **dict.fromkeys((field.CDP_Y, field.SourceY, field.GroupY), north),
                field.INLINE_3D: 1,
                field.TraceIdentificationCode: 1,
                field.SourceGroupScalar: -scale if scale > 1 else 1,
                field.CoordinateUnits: _METRES,
                field.ElevationScalar: -100,
                field.SourceWaterDepth: round(100 * float(trace.seafloor)),
                field.TRACE_SAMPLE_COUNT: len(depths),
                field.TRACE_SAMPLE_INTERVAL: 1000 * step,
            }
            out.trace[i] = np.nan_to_num(trace.values).astype(np.float32)


def _pages(source: Source, statistic: str | float, step: int) -> list[bytes]:
    """The textual header, and as many extended ones as the cautions need."""
    stamp, result = source.result._standing.stamp, source.result
    paragraphs = [
        f"{statistic_in_words(statistic)} of the {source.direction} resistivity, in ohm-m.",
        *([f"CAUTION: {stamp}. See below, and any extended headers."] if stamp else []),
        f"DEPTH domain: a sample every {step} m from sea level down. 0 marks the sea.",
        "Easting and northing: bytes 181 and 185, also 73 and 77. Scalar: byte 71.",
        *source.heading(),
        *(f"Caution: {text}" for text in source.cautions()),
    ]
    if hasattr(result, "_sites"):
        paragraphs.append(f"Traces in order: {', '.join(result._sites.receiver.values)}.")
    plain = (text.replace("²", "^2").encode("ascii", "replace").decode() for text in paragraphs)
    lines = [line for text in plain for line in textwrap.wrap(text, _COLUMNS - 4)]
    first, rest = lines[: _LINES - 2], lines[_LINES - 2 :]
    first += [""] * (_LINES - 2 - len(first)) + ["SEG Y REV1", "END TEXTUAL HEADER"]
    pages = [[f"C{number:2d} {line}" for number, line in enumerate(first, 1)]]
    pages += [rest[start : start + _LINES] for start in range(0, len(rest), _LINES)]
    texts = ("".join(line.ljust(_COLUMNS) for line in page) for page in pages)
    return [text.ljust(_LINES * _COLUMNS).encode() for text in texts]
