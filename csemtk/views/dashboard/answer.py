"""The probability of a scenario, in a sentence with its cautions."""

import math
from collections.abc import Sequence
from html import escape
from typing import Any

from csemtk import _html
from csemtk.posterior.contract import internals
from csemtk.posterior.resistivity.base import ResistivityPosterior
from csemtk.posterior.scenarios.scenario import Scenario
from csemtk.posterior.summary import chance
from csemtk.posterior.wording import condition_in_words
from csemtk.views.drawing.marks import ConditionBox


def answer(
    post: ResistivityPosterior,
    case: ResistivityPosterior,
    texts: tuple[str | None, str | None],
    boxes: Sequence[ConditionBox],
    memory: dict[str, Any],
) -> str:
    """``case`` is what the question and the given part select. ``memory`` is for the prior."""
    condition, given = texts
    supposing = f", given that {escape(condition_in_words(given))}" if given else ""
    notes = [
        text for box in boxes if (text := internals(post).resistivity.window_caution(*box.depths))
    ]
    notes = notes or list(filter(None, [internals(case).caveat]))
    if condition is None:
        held = f"{len(case):,} of {len(post):,} samples" if given else "every sample"
        lines = [f"<p>No question is switched on. The scenario holds {held}{supposing}.</p>"]
    else:
        before, slack = internals(post).supposing_prior_estimate(Scenario(condition, given), memory)
        prior = f"before the data {before:.3g}" if math.isfinite(before) else "its prior is unknown"
        probability, error = internals(case).estimate
        lines = [
            f"<span style='font-size:22px'>Probability <b>{chance(probability, error)}</b></span>",
            f"&emsp;{prior}&emsp;{len(case):,} of {internals(case).given_count:,} samples",
            f"<br>that {escape(condition_in_words(condition))}{supposing}.",
        ]
        if internals(post).claims:
            lines.append("<br>The probability is that of this and the posterior's own conditions.")
        elif not notes and abs(probability - before) < 2 * math.hypot(error, slack):
            notes.append("Within its error, that is what the prior alone says.")
    return "".join(lines + [_html.banner(text, _html.HEED) for text in notes])
