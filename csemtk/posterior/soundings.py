"""The posteriors of many receivers, each inverted on its own."""

from collections.abc import Iterator, Mapping

from csemtk.errors import StoreError
from csemtk.posterior.base import Posterior
from csemtk.posterior.opening import open_posterior
from csemtk.store.format import read_soundings
from csemtk.store.location import Location


class Soundings(Mapping[str, Posterior]):
    """From the name of a receiver to its posterior.

    Attributes
    ----------
    failures
        From the name of each receiver that has no posterior to the reason.
    """

    def __init__(self, location: Location, burn_in: int | None = None) -> None:
        self._name = location.name
        self._posteriors: dict[str, Posterior] = {}
        self.failures: dict[str, str] = {}
        for name, entry in (read_soundings(location) or {}).items():
            store = location.child(entry["folder"])
            if entry["failure"] or store.is_empty():
                self.failures[name] = entry["failure"] or "Its run has not started."
                continue
            try:
                self._posteriors[name] = open_posterior(store, burn_in)
            except StoreError as error:
                self.failures[name] = str(error)

    def __getitem__(self, name: str) -> Posterior:
        if name in self.failures:
            raise KeyError(f"The receiver {name!r} has no posterior: {self.failures[name]}")
        return self._posteriors[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._posteriors)

    def __len__(self) -> int:
        return len(self._posteriors)

    def _unconverged(self) -> list[str]:
        return [name for name, post in self.items() if not post.diagnostics().converged]

    def summary(self) -> str:
        """One verdict for each receiver."""
        lines = [f"{name}: {post.diagnostics().verdict}" for name, post in self.items()]
        return "\n".join(lines + [f"{name}: FAILED: {why}" for name, why in self.failures.items()])

    def __repr__(self) -> str:
        counts = {"NOT CONVERGED": len(self._unconverged()), "FAILED": len(self.failures)}
        trouble = "".join(f", {count} {what}" for what, count in counts.items() if count)
        return f"<Soundings {self._name}: {len(self)} posteriors{trouble}>"
