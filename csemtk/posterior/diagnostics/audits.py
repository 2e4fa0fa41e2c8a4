"""What to say when, at the end of a run, the sampler's predictions are held against exact ones."""

from collections.abc import Mapping
from typing import Any

# Data errors, in the worst datum. An error this small adds 1 % to that datum's variance.
_FORWARD_ERROR = 0.1
# Data errors, as an RMS. An error this small raises an RMS of 1 to 1.04.
_MESH_ERROR = 0.3

AUDITS = {
    "forward_error": (
        _FORWARD_ERROR,
        "On the posterior's own models the fast forward model is off by up to {:.2g} data "
        "errors, which may bias the result. Narrow the prior and run again, and please report it.",
    ),
    "mesh_error": (
        _MESH_ERROR,
        "On the posterior's own models the sampler's coarse mesh differs from the fine one by "
        "{:.2g} data errors (RMS), which may bias the result. Raise the error floor, or leave out "
        "the shortest offsets.",
    ),
    "linearisation_error": (
        0.7,
        "On the posterior's own models the sampler's linear background differs from the fine mesh "
        "by {:.2g} data errors (RMS) more than the run allowed for. The chances and the intervals "
        "may be off. Raise the error floor, or give Prospects a background= nearer to the truth.",
    ),
    "prospect_shift": (
        1.0,
        "On the posterior's own models, the fine mesh would shift a prospect's size, depth or tau "
        "by {:.2g} standard deviations. Widen its intervals by as much, or raise the error floor.",
    ),
}
"""By the name of its note in the store: the most that needs no caution, and the caution."""


def audit_cautions(notes: Mapping[str, Any]) -> list[str]:
    return [
        text.format(notes[name])
        for name, (most, text) in AUDITS.items()
        if notes.get(name, 0) > most
    ]
