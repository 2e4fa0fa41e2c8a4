"""A section of resistivity as SEG-Y in depth, through segyio."""

import math
import re
import textwrap
from pathlib import Path

import numpy as np

from csemtk._extras import import_extra
from csemtk.posterior.exports.exported import Exported, statistic_in_words

_SAMPLES = 600  # in a trace, at most; that is finer than any depth that the data resolve
_STEPS = (1, 2, 5, 10, 20, 25)
"""In m. The header holds a thousand times the step, in a signed 16-bit number."""
_LINES = 38  # of the textual header's 40; the last two are prescribed
_WIDTH = 76  # of a line's 80 characters; the first four are its number
_IEEE_FLOAT = 5  # the standard's code for the format of a sample
_METRES = 1  # its code for the unit of length


def write(source: Exported, statistic: str | float, file: Path) -> None:
    segyio = import_extra("segyio", "export", "SEG-Y")
    bottom = source.internals.domain.depth_range()[1]
    step = next((each for each in _STEPS if bottom / each <= _SAMPLES), _STEPS[-1])
    depths = step * np.arange(math.floor(bottom / step) + 1.0)
    section = source.placed(source.section(statistic, depths))
    spec = segyio.spec()
    spec.samples = depths
    spec.format = _IEEE_FLOAT
    spec.tracecount = section.sizes["distance"]
    farthest = max(np.abs(section.easting).max(), np.abs(section.northing).max())
    scale = 100 if farthest < 2e7 else 1
    field = segyio.TraceField
    binary = segyio.BinField
    with segyio.create(str(file), spec) as out:
        out.text[0] = _textual_header(source, statistic, step)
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


def _textual_header(source: Exported, statistic: str | float, step: int) -> bytes:
    """There is only one, since ObsPy and others refuse a file with extended headers."""
    stamp = source.internals.cautions.stamp
    head = _wrapped(
        [
            f"{statistic_in_words(statistic)} of the {source.direction} resistivity, in ohm-m.",
            *([f"CAUTION: {stamp}. See below."] if stamp else []),
            f"DEPTH domain: a sample every {step} m from sea level down. 0 marks the sea.",
            "Easting and northing: bytes 181 and 185, also 73 and 77. Scalar: byte 71.",
            *(textwrap.shorten(text, 3 * _WIDTH, placeholder=" ...") for text in source.heading()),
        ]
    )
    names = list(source.stamps())
    in_order = [f"Traces in order: {', '.join(names)}."] if names else []
    lines = head + _wrapped([*(f"Caution: {text}" for text in source.cautions()), *in_order])
    if len(lines) > _LINES:
        lines = head + _in_brief(source, names, _LINES - len(head))
    lines += [""] * (_LINES - len(lines)) + ["SEG Y REV1", "END TEXTUAL HEADER"]
    return "".join(f"C{n:2d} {line:<{_WIDTH}}" for n, line in enumerate(lines, 1)).encode()


def _in_brief(source: Exported, names: list[str], room: int) -> list[str]:
    """The marks of each sounding and the first sentence of each caution, in so many lines."""
    cautions = source.cautions()
    ending = _wrapped([f"Cut short. All {len(cautions)} cautions are in an export to .nc or .csv."])
    traces = []
    if names:
        stamps = (
            f"{name}: {stamp.upper() or 'no caution'}" for name, stamp in source.stamps().items()
        )
        traces = _wrapped([f"Traces in order. {'. '.join(stamps)}."])
        traces = traces if len(traces) <= room // 2 else [*traces[: room // 2 - 1], "..."]
    # Cautions that differ only in their numbers and their sounding are given once.
    distinct = {"the frame": source.frame.assumed} if source.frame.assumed else {}
    for text in source.internals.cautions.notes:
        sentence = re.split(r"(?<=\.) (?=[A-Z])", text)[0]
        name, _, rest = sentence.partition(": ")
        distinct.setdefault(re.sub(r"[\d.,]+", "", rest if name in names else sentence), sentence)
    brief = _wrapped([f"Caution: {text}" for text in distinct.values()])
    return [*traces, *brief][: room - len(ending)] + ending


def _wrapped(paragraphs: list[str]) -> list[str]:
    plain = (text.replace("²", "^2").encode("ascii", "replace").decode() for text in paragraphs)
    return [line for text in plain for line in textwrap.wrap(text, _WIDTH)]
