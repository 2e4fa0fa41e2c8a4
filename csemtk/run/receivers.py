"""Every receiver of a survey as a sounding of its own, side by side on one cluster."""

import hashlib
import inspect
import math
import re
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from csemtk import _checks as check
from csemtk.data.checks import check_columns
from csemtk.data.line import line_of
from csemtk.data.preparation.selection import receiver_names, tow_distance
from csemtk.data.table import COLUMNS
from csemtk.earth.capabilities import ColumnPrior
from csemtk.earth.model import Sea
from csemtk.errors import CsemtkError, InputError, StoreError, warn
from csemtk.posterior.kinds.soundings import Soundings
from csemtk.run.api import invert, make_targets
from csemtk.run.execution import Execution
from csemtk.run.handle import Run
from csemtk.run.launch import describe, start_again, start_new
from csemtk.run.progress import Bar
from csemtk.sampling.settings import Settings, make_settings
from csemtk.store.creation import is_vacant
from csemtk.store.format import read_commit, read_soundings, write_soundings
from csemtk.store.lease import Lease
from csemtk.store.location import Location
from csemtk.store.reader import StoredRun
from csemtk.surveys.csem.levelling import under_bathymetry
from csemtk.surveys.csem.survey import CSEM
from csemtk.surveys.joint import Joint
from csemtk.surveys.noise.model import Noise


def invert_receivers(
    data: xr.Dataset,
    prior: ColumnPrior | Callable[[CSEM], ColumnPrior],
    store: Any,
    *,
    sea: Sea | Callable[[xr.Dataset], Sea] | None = None,
    bathymetry: Any = None,
    noise: Noise | None = None,
    each_side: bool = False,
    **options: Any,
) -> Soundings:
    """Invert the CSEM data of each receiver on their own, into one store with a folder for each.

    A receiver that fails is reported, and the others go on. The same call again continues where
    the last one ended, tries the failures again, and extends the runs if ``steps`` is larger.

    Parameters
    ----------
    data : xarray.Dataset
        A table from `read`.
    prior : Layers or callable
        Or a function from a receiver's `CSEM` survey to one.
    store : path or URL
        A new one, or that of an earlier call with the same data and prior.
    sea : Sea or callable, optional
        Or a function from a receiver's rows to one. By default the data's own.
    bathymetry : optional
        As for `CSEM`, with distances along the whole line.
    noise : Noise, optional
        By default Gaussian, with the stated errors.
    each_side : bool
        Whether in-tow and out-tow are two soundings, such as ``"RX07 in-tow"``. They sense
        different ground, and one layered earth seldom fits both near the edge of a target.
    options
        Those of `invert`, except ``background``. Each receiver gets its own seed from ``seed``.

    Returns
    -------
    Soundings
        A mapping from the name of each receiver to its posterior.
    """
    check_columns(data)
    usual = {
        n: p.default
        for n, p in inspect.signature(invert).parameters.items()
        if p.kind == p.KEYWORD_ONLY
    }
    if unknown := options.keys() - (usual.keys() - {"background"}):
        raise InputError(f"invert_receivers has no option {', '.join(sorted(unknown))}.")
    given = usual | options
    del given["background"]
    targets = make_targets(given.pop("target_ess"), given.pop("target_r_hat"))
    location = Location(store, given.pop("storage_options"))
    names = "client", "workers", "timeout", "checkpoint_seconds", "progress"
    execution = Execution(*(given.pop(name) for name in names))
    settings = make_settings(capped=targets is not None, **given)
    receivers = sounding_names(data, check.flag("each_side", each_side))
    # So that distances stay those of the whole line, whichever receivers fail.
    data = line_of([data]).stated_in(data)
    if bathymetry is not None and not isinstance(bathymetry, str):
        data, bathymetry = under_bathymetry(data, bathymetry), "data"

    def joint_of(name: str) -> Joint:
        rows = data.isel(datum=receivers == name)
        survey = CSEM(rows, sea(rows) if callable(sea) else sea, bathymetry=bathymetry, noise=noise)
        return Joint(survey, prior(survey) if callable(prior) else prior)

    with ExitStack() as cleanup:
        batch = _Batch(location, list(dict.fromkeys(receivers.tolist())), cleanup)
        batch.refuse_other_runs(joint_of)
        execution = execution.started(settings.actors * len(batch.waiting), cleanup)
        batch.run(joint_of, settings, targets, execution, cleanup)
    result = Soundings(location)
    if result.failures:
        name, why = next(iter(result.failures.items()))
        warn(
            f"{len(result.failures)} of {len(batch.index)} receivers failed; see .failures. "
            f"The first, {name!r}: {why}"
        )
    return result


def sounding_names(data: xr.Dataset, each_side: bool) -> np.ndarray:
    """The name of the sounding that each row belongs to."""
    if not each_side:
        return receiver_names(data)
    if np.isnan(passed := tow_distance(data)).any():
        raise InputError("each_side needs the direction of the tow, but some azimuths are unknown.")
    return np.char.add(receiver_names(data), np.where(passed < 0, " in-tow", " out-tow"))


def _digest(text: str) -> int:
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:4])


def _sides(names: Any) -> bool:
    return all(name.endswith((" in-tow", " out-tow")) for name in names)


class _Batch:
    def __init__(self, location: Location, names: list[str], cleanup: ExitStack) -> None:
        self.location = location
        self.waiting = names
        index = {} if location.is_empty() else read_soundings(location)
        if index is None:
            raise StoreError(f"{location.name} already holds one run. Choose another store.")
        if not index:
            write_soundings(location, index)
        if index and not index.keys() & set(names) and _sides(index) != _sides(names):
            raise StoreError(
                f"{location.name} was begun with another each_side. Choose another store."
            )
        lease = Lease()
        lease.acquire(location)
        cleanup.callback(lease.release)
        self._fenced = lease.fenced
        for name in names:
            # Names come from files; the digest keeps apart those that differ in case or symbols.
            folder = f"{re.sub(r'[^A-Za-z0-9_-]', '_', name)[:40]}-{_digest(name):08x}"
            index.setdefault(name, {"folder": folder, "failure": None})
        self.index = index
        write_soundings(self._fenced, index)

    def refuse_other_runs(self, joint_of: Callable[[str], Joint]) -> None:
        """Raise if a receiver's store was begun with anything else than it is given now."""
        for name in self.waiting:
            store = self.location.child(self.index[name]["folder"])
            try:
                run = StoredRun(store)
                joint = joint_of(name)
                stored = run.survey_data(0)
                data = joint.surveys[0].data
            except Exception:  # not begun, or a failure that its own turn will record
                continue
            same = describe(joint).items() <= run.description.items()
            water = ("sea_depth", "source_sea_depth")
            same &= all(data[c].equals(stored[c]) for c in water if c in data and c in stored)
            if not same or not all(np.array_equal(stored[c], data[c]) for c in COLUMNS):
                raise StoreError(
                    f"{store.name} holds a run with other data, another sea, noise model or prior. "
                    "Choose another store, or delete that folder."
                )

    def run(
        self,
        joint_of: Callable[[str], Joint],
        settings: Settings,
        targets: dict[str, float] | None,
        execution: Execution,
        cleanup: ExitStack,
    ) -> None:
        assert execution.client is not None
        running: dict[int, tuple[str, Run]] = {}
        total = len(self.waiting)
        bar = Bar(len(self.waiting), 0, "receivers", execution.progress)
        cleanup.callback(bar.close)
        while self.waiting or running:
            # One more than fills the cluster, so that it works while the next is planned.
            slots = math.ceil(len(execution.client.nthreads()) / settings.actors) + 1
            if self.waiting and len(running) < slots:
                name = self.waiting.pop(0)
                slot = min(set(range(slots)) - set(running))
                placed = replace(execution, progress=False, first_worker=slot * settings.actors)
                try:
                    running[slot] = (
                        name,
                        self._start(name, joint_of(name), settings, targets, placed),
                    )
                    cleanup.callback(running[slot][1]._halt)
                except Exception as error:
                    self._record(name, error)
            else:
                time.sleep(0.2)
            for slot, (name, run) in list(running.items()):
                if run.done:
                    self._record(name, running.pop(slot)[1]._error)
            failed = sum(bool(entry["failure"]) for entry in self.index.values())
            bar.show(
                total - len(self.waiting) - len(running), f"{len(running)} running, {failed} failed"
            )

    def _start(
        self,
        name: str,
        joint: Joint,
        settings: Settings,
        targets: dict[str, float] | None,
        execution: Execution,
    ) -> Run:
        store = self.location.child(self.index[name]["folder"])
        if is_vacant(store):
            seeded = replace(settings, seed=_digest(f"{settings.seed} {name}"))
            return start_new(store, joint, seeded, targets, execution)
        notes = read_commit(store).notes
        steps = settings.steps if settings.steps > notes["steps"] else None
        new_targets = targets if steps or targets != notes["targets"] else None
        return start_again(store, steps, new_targets, [], execution)

    def _record(self, name: str, error: BaseException | None) -> None:
        failure = (
            None if error is None else str(error) if isinstance(error, CsemtkError) else repr(error)
        )
        if failure != self.index[name]["failure"]:
            self.index[name]["failure"] = failure
            write_soundings(self._fenced, self.index)
