"""How far a result can be trusted, in the few words that follow it into every plot and file."""

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from csemtk.posterior.base import Posterior

NOT_CONVERGED, POOR_FIT, ODD, CAUTIONS = (
    "not converged",
    "poor fit",
    "unlike its neighbours",
    "warnings in the summary",
)
_POOR_RMS = 1.5


class Standing(NamedTuple):
    marks: tuple[str, ...]
    """Short, with the gravest first. Empty if all is well."""
    notes: tuple[str, ...]
    """The same in whole sentences."""
    rms: float = float("nan")
    """The median misfit, in stated errors."""

    @property
    def stamp(self) -> str:
        return "; ".join(self.marks)


def standing_of(post: "Posterior") -> Standing:
    diagnostics, whole = post.diagnostics(), post._with(post._cold)
    rms = float(whole.rms.median()) if len(whole) and any(post._archive.rows) else float("nan")
    # Where the scale of the errors is unknown, a large RMS is judged by the cautions on that.
    known = all(noise.scale == "known" for _, noise in post._archive.noises.values())
    found = {
        "too few samples": bool(post._too_few),
        NOT_CONVERGED: not diagnostics.converged,
        POOR_FIT: known and rms > _POOR_RMS,
        CAUTIONS: bool(diagnostics.cautions),
    }
    verdict = "" if diagnostics.converged else diagnostics.verdict
    notes = [verdict, post._caveat, *diagnostics.cautions]
    if found[POOR_FIT] and not any("RMS of" in text for text in diagnostics.cautions):
        notes.append(f"The data are fitted to an RMS of {rms:.2f} only.")
    marks = tuple(mark for mark, holds in found.items() if holds)
    return Standing(marks, tuple(filter(None, notes)), rms)
