"""How far a run has come, and the bar that shows it in a terminal or a notebook."""

import math
import time
from typing import Any, NamedTuple

from csemtk._bar import make_bar


class Progress(NamedTuple):
    """The state of a run. What is not known yet is NaN."""

    step: int
    steps: int
    rms: float
    """The RMS misfit of the chains at T = 1: the median over the ladders."""
    seconds_left: float


class Pace:
    """Steps per second since the first round ended, so that start-up does not count."""

    def __init__(self, step: int) -> None:
        self._idle = step
        self._first = step, 0.0
        self._rate = float("nan")
        self._last = step

    def seconds_left(self, step: int, steps: int) -> float:
        if self._first[0] == self._idle:
            self._first = step, time.monotonic()
        elif step > self._last:
            self._rate = (step - self._first[0]) / (time.monotonic() - self._first[1])
        self._last = step
        return (steps - step) / self._rate if step < steps else 0.0


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} hours"


class Bar:
    def __init__(self, total: int, initial: int, unit: str, shown: bool) -> None:
        self._bar: Any = make_bar(
            total=total,
            initial=initial,
            desc="starting",
            unit=unit,
            disable=not shown,
            bar_format="{percentage:3.0f}%|{bar:20}| {n:,}/{total:,} {unit} [{elapsed}] {desc}",
        )

    def show(self, done: int, text: str) -> None:
        self._bar.set_description_str(text, refresh=False)
        self._bar.update(done - self._bar.n)

    def show_run(self, progress: Progress, burn_in: int, capped: bool) -> None:
        step, _, rms, left = progress
        parts = ["burn-in"] if 0 < step < burn_in else []
        if not math.isnan(rms):
            parts.append(f"RMS {rms:.2f}")
        if left > 0:
            parts.append(f"{_duration(left)} left" + (" at most" if capped else ""))
        self.show(
            step, ", ".join(parts) or ("sampling" if step else "starting, and compiling once")
        )

    def close(self) -> None:
        self._bar.close()
