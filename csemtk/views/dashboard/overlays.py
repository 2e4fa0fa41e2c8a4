"""Wells, horizons and a seismic line, loaded into the dashboard from the user's files."""

import tempfile
from pathlib import Path
from typing import Any

import panel as pn

from csemtk import _html
from csemtk.data.formats.overlays import ENDINGS, read_overlay
from csemtk.earth.surface import is_surface
from csemtk.errors import CsemtkError, InputError
from csemtk.posterior.contract import internals
from csemtk.views.dashboard.page import WIDE, Subject, html, words
from csemtk.views.drawing import overlays as over


def check_overlay(subject: Subject, label: str, overlay: Any) -> Any:
    """Refuse what could not be drawn, before it spoils every picture. Return what to draw.

    A horizon on the map becomes one along the line, or its depth under a single sounding.
    """
    along = subject.many is not None or subject.distance is not None
    if along:
        domain = internals(subject.result).domain
        overlay = over.placed(label, overlay, domain.track)
        over.outline(label, overlay, "red", domain.places().distance)
    elif subject.x is not None and (over.is_seismic(overlay) or is_surface(overlay)):
        raise InputError(f"{label!r} changes from place to place, and a map shows one column.")
    elif over.is_seismic(overlay):
        raise InputError(f"{label!r} is a seismic line, and this is one sounding.")
    elif is_surface(overlay):
        overlay = over.depth_under(label, overlay, *over.position_of(subject.result))
    if not over.is_seismic(overlay):
        column = over.column_of(overlay, 0.0 if along else None)
        over.profile(label, column, "red", "vertical", (0, 1e5))
    return overlay


def overlay_card(subject: Subject) -> pn.Card:
    file: Any = pn.widgets.FileInput(
        accept=",".join(ENDINGS), align="end", css_classes=["overlay-file"]
    )
    labels = (
        "A well's distance along the line, m",
        "Its drill floor above sea level, m",
        "Seismic depth step, m",
    )
    distance, height, step = (
        pn.widgets.FloatInput(label=each, value=None, width=200) for each in labels
    )
    distance.visible = step.visible = subject.many is not None or subject.distance is not None
    note = html()

    def add(_: Any) -> None:
        try:
            if not file.value:
                raise InputError("Choose a file first.")
            with tempfile.TemporaryDirectory() as folder:
                name = Path(file.filename.replace("\\", "/"))
                (path := Path(folder) / f"upload{name.suffix}").write_bytes(file.value)
                try:
                    overlay = read_overlay(path, distance.value, height.value, step.value)
                except InputError as error:  # which names our copy
                    text = str(error).replace(str(path), path.name).replace(path.name, name.name)
                    raise InputError(text) from None
            overlay = check_overlay(subject, name.stem, overlay)
            subject.overlays, note.object = subject.overlays | {name.stem: overlay}, ""
        except CsemtkError as error:
            note.object = _html.banner(str(error), _html.BAD)

    buttons = (
        pn.widgets.Button(label="Add", on_click=add, align="end"),
        pn.widgets.Button(
            label="Remove all", on_click=lambda _: subject.param.update(overlays={}), align="end"
        ),
    )
    hint = (
        "A well log (LAS), a horizon (distance and depth, or easting, northing and depth, in m), "
        "or a seismic line in depth (SEG-Y, up to 15 MB)."
    )
    controls = pn.FlexBox(file, distance, height, step, *buttons, **WIDE)
    return pn.Card(words(hint), controls, note, title="Overlays", collapsed=True, margin=10, **WIDE)
