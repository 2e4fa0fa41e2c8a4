"""How far a result can be trusted, in the few words that follow it into every plot and file."""

from typing import TYPE_CHECKING, NamedTuple

from csemtk.posterior.contract import internals
from csemtk.posterior.diagnostics.run_cautions import POOR_RMS

if TYPE_CHECKING:
    from csemtk.posterior.base import Posterior

NOT_CONVERGED = "not converged"
POOR_FIT = "poor fit"
ODD = "unlike its neighbours"
WARNINGS = "warnings in the summary"


class Cautions(NamedTuple):
    marks: tuple[str, ...]
    """A few words for each caution, with the gravest first. Empty if all is well."""
    notes: tuple[str, ...]
    """The same in whole sentences."""
    rms: float = float("nan")
    """The median misfit, in stated errors."""

    @property
    def stamp(self) -> str:
        return "; ".join(self.marks)


def cautions_of(post: "Posterior") -> Cautions:
    inner = internals(post)
    diagnostics = post.diagnostics()
    whole = inner.with_ensemble(inner.cold)
    rms = float(whole.rms.median()) if len(whole) and any(inner.archive.rows) else float("nan")
    # Where the scale of the errors is unknown, a large RMS is judged by the cautions on that.
    known = all(noise.scale == "known" for _, noise in inner.archive.noises.values())
    found = {
        "too few samples": bool(inner.too_few),
        NOT_CONVERGED: not diagnostics.converged,
        POOR_FIT: known and rms > POOR_RMS,
        WARNINGS: bool(diagnostics.cautions),
    }
    verdict = "" if diagnostics.converged else diagnostics.verdict
    notes = [verdict, inner.caveat, *diagnostics.cautions]
    if found[POOR_FIT] and not any("RMS of" in text for text in diagnostics.cautions):
        notes.append(f"The data are fitted to an RMS of {rms:.2f} only.")
    marks = tuple(mark for mark, holds in found.items() if holds)
    return Cautions(marks, tuple(filter(None, notes)), rms)
