"""A posterior in words."""

import math
import textwrap
from typing import TYPE_CHECKING

from csemtk._records import rebuild, record
from csemtk.earth.model import sea_over
from csemtk.earth.profile import Profile
from csemtk.posterior.contract import internals
from csemtk.posterior.wording import condition_in_words, record_in_words, shortened

if TYPE_CHECKING:
    from csemtk.posterior.base import Posterior


def steps_done(post: "Posterior") -> str:
    notes = internals(post).archive.run.commit.notes
    unfinished = post.steps < notes["steps"] and not notes.get("converged")
    return f"{post.steps:,}" + (f" of {notes['steps']:,}" if unfinished else "") + " steps"


def chance(probability: float, error: float) -> str:
    if not error > 0:
        return f"{probability:.3g}"
    decimals = max(3, -math.floor(math.log10(error)))
    return f"{probability:.{decimals}f} ± {error:.{decimals}f}"


def samples_held(post: "Posterior") -> str:
    ensemble = internals(post).ensemble
    text = f"{len(post):,}"
    if ensemble.importance is not None:
        text += f", weighted like {post.effective_weights:,.0f}"
    elif ensemble.rungs != internals(post).cold.rungs:
        text += f" of rung {ensemble.rungs[0]}"
    if internals(post).claims and internals(post).cold.shape[0]:
        kind = "" if internals(post).supposed is None else "conditional "
        text += f", a subset of {kind}probability {chance(*internals(post).estimate)}"
    return text + (", TOO FEW TO TRUST" if internals(post).too_few else "")


def facts(post: "Posterior", python: bool = False) -> dict[str, str]:
    """With ``python``, the sea, the prior and the conditions are as one would type them."""
    archive = internals(post).archive

    def made(stored: dict) -> str:
        return shortened(repr(rebuild(stored))) if python else record_in_words(stored)

    def sea_of(survey: dict) -> str:
        sea = rebuild(survey["sea"])
        if not isinstance(survey.get("bathymetry"), list):
            return made(survey["sea"]).removeprefix("Sea: ")
        bathymetry = Profile(*survey["bathymetry"])
        text = made(record(sea_over(sea, bathymetry))).removeprefix("Sea: ")
        if set(bathymetry.depth) == {sea.seafloor}:
            return text
        ends = sorted({min(bathymetry.depth), max(bathymetry.depth)})
        return f"{text}; bathymetry {' to '.join(f'{z:,.0f}' for z in ends)} m"

    def said(condition: str) -> str:
        return condition if python else condition_in_words(condition)

    ladders, rungs = archive.beta.shape
    kinds = (survey["kind"] for survey in archive.run.description["surveys"])
    surveys = (f"{kind}, {rows:,} rows" for kind, rows in zip(kinds, archive.rows, strict=True))
    given = (survey["arguments"] for survey in archive.run.description["surveys"])
    seas = dict.fromkeys(sea_of(arguments) for arguments in given if arguments.get("sea"))
    lines = {
        "Store": archive.name,
        "Data": "; ".join(surveys),
        **({"Sea": "; ".join(seas)} if seas else {}),
        **internals(post).facts(),
        "Prior": made(archive.run.description["prior"]),
        "Run": f"{ladders} ladders x {rungs} temperatures, {steps_done(post)}, "
        f"burn-in {internals(post).cold.first * archive.thin:,}, seed {archive.settings['seed']}",
        "Samples": samples_held(post),
    }
    if internals(post).supposition:
        lines["Given"] = said(internals(post).supposition)
    if post.condition:
        lines["Condition"] = said(post.condition)
        if math.isfinite(post.prior_probability):
            lines["Condition"] += f"; prior probability {post.prior_probability:.3g}"
    if len(post) and any(archive.rows):
        lines["RMS misfit"] = internals(post).spread(post.rms, ".2f")
    return lines


def notes(post: "Posterior") -> list[str]:
    """What to heed, with the verdict last."""
    diagnostics = post.diagnostics()
    return [*filter(None, [internals(post).caveat]), *diagnostics.cautions, diagnostics.verdict]


def summarise(post: "Posterior") -> str:
    archive = internals(post).archive
    lines = [f"{name:<11} {text}" for name, text in facts(post, True).items()]
    if len(post):
        for index in range(len(archive.rows)):
            if {f"squares_{index}", f"log10_noise_scale_{index}"} & {*archive.run.variables}:
                scales = post.noise_scale(index).T
                lines += [
                    f"Noise scale {s.group.item()}: {internals(post).spread(s)}" for s in scales
                ]
        lines += internals(post).findings()
    return "\n".join([*lines, "", *(textwrap.fill(text, 100) for text in notes(post))])
