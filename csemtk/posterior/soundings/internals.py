"""The internal side of many soundings: their part of the `contract`."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd
import xarray as xr

from csemtk.data.inspection.fields import fields_of
from csemtk.data.inspection.neighbours import odd_receivers
from csemtk.data.preparation.selection import receiver_names
from csemtk.errors import InputError
from csemtk.posterior.base import Posterior
from csemtk.posterior.contract import Internals, internals
from csemtk.posterior.diagnostics.cautions import ODD, Cautions
from csemtk.posterior.domains.place import Places, flat
from csemtk.posterior.domains.sites import Sites
from csemtk.posterior.internals import PosteriorInternals
from csemtk.posterior.offers import LINE_EXPORTS, Offers
from csemtk.posterior.soundings.resistivity import SoundingsResistivity
from csemtk.posterior.soundings.stores import open_soundings
from csemtk.store.location import Location

if TYPE_CHECKING:
    from csemtk.posterior.kinds.soundings import Soundings


class SoundingsInternals(Internals):
    """`Internals` describes the members that one posterior has too."""

    def __init__(
        self, many: "Soundings", location: Location, burn_in: int | None, whole: Self | None
    ) -> None:
        """``whole`` is what ``given`` chose these from. The line and the neighbours are its."""
        self._many = many
        self._location = location
        self._burn_in = burn_in
        self._whole = whole

    @property
    def name(self) -> str:
        return self._location.name

    @property
    def folder(self) -> Path | None:
        return self._location.folder

    @property
    def _parts(self) -> dict[str, PosteriorInternals[Any]]:
        return {name: internals(post) for name, post in self._many.items()}

    @property
    def is_finished(self) -> bool:
        failures = self._many.failures
        if any("not started" in why for why in failures.values()):
            return False
        parts = self._parts.values()
        return bool(parts or failures) and all(part.is_finished for part in parts)

    @property
    def is_whole(self) -> bool:
        return all(part.is_whole for part in self._parts.values())

    def latest(self) -> "Soundings":
        many = self._many
        opened = open_soundings(self._location, self._burn_in, dict(many))
        same = opened.failures == many.failures and list(opened.posteriors) == list(many)
        if same and all(opened.posteriors[name] is many[name] for name in many):
            return many
        return type(many)(self._location, self._burn_in, opened=opened)

    @property
    def offers(self) -> Offers:
        directions = [part.offers.directions for part in self._parts.values()]
        return Offers(directions=next(iter(directions), ()), exports=LINE_EXPORTS)

    @cached_property
    def tables_by_sounding(self) -> dict[str, xr.Dataset]:
        if self._whole is not None:
            return self._whole.tables_by_sounding
        if not len(self._many):
            raise InputError(f"No receiver in {self.name} has a posterior; see .failures.")
        return {name: part.archive.run.survey_data(0) for name, part in self._parts.items()}

    @property
    def tables(self) -> list[xr.Dataset]:
        return list(self.tables_by_sounding.values())

    @property
    def _sampled(self) -> dict[str, PosteriorInternals[Any]]:
        return {name: part for name, part in self._parts.items() if len(part.post)}

    @cached_property
    def domain(self) -> Sites:
        tables = self.tables_by_sounding
        if not self._sampled:
            raise InputError(f"{self.name} has no sample after burn-in yet. Wait for the run.")
        return Sites(tables, {name: part.domain for name, part in self._sampled.items()})

    @property
    def sites(self) -> xr.Dataset:
        """The soundings that have samples, along ``distance``."""
        return self.domain.sites

    @cached_property
    def resistivity(self) -> SoundingsResistivity:
        soundings = {name: part.resistivity for name, part in self._sampled.items()}
        return SoundingsResistivity(self.domain, soundings)

    @cached_property
    def odd(self) -> dict[str, str]:
        """By sounding: how its receiver disagrees with its neighbours."""
        if self._whole is not None:
            return self._whole.odd
        tables = self.tables_by_sounding if len(self._many) else {}
        odd = odd_receivers(pd.concat(map(fields_of, tables.values()))) if tables else {}
        receivers = {name: str(receiver_names(table)[0]) for name, table in tables.items()}
        return {name: odd[receiver] for name, receiver in receivers.items() if receiver in odd}

    @cached_property
    def cautions_by_sounding(self) -> dict[str, Cautions]:
        cautions = {name: part.cautions for name, part in self._parts.items()}
        for name in self.odd.keys() & cautions.keys():
            marks, notes, rms = cautions[name]
            cautions[name] = Cautions((ODD, *marks), (self.odd[name], *notes), rms)
        return cautions

    @cached_property
    def cautions(self) -> Cautions:
        by_sounding = self.cautions_by_sounding
        failures = self._many.failures
        marks = pd.Series([mark for each in by_sounding.values() for mark in each.marks])
        counts = [f"{mark}: {n} of {len(self._many)}" for mark, n in marks.value_counts().items()]
        counts += [f"no result: {len(failures)}"] if failures else []
        notes = [f"{name}: no result. {why}" for name, why in failures.items()]
        notes += [f"{name}: {text}" for name, each in by_sounding.items() for text in each.notes]
        return Cautions(tuple(counts), tuple(notes))

    @property
    def supposition(self) -> str:
        return next(filter(None, (part.supposition for part in self._parts.values())), "")

    @property
    def posteriors(self) -> list[Posterior]:
        return list(self._many.values())

    def answering(self, places: Places) -> list[tuple[Posterior, Cautions]]:
        names = flat(places.layout, "receiver")
        return [(self._many[name], self.cautions_by_sounding[name]) for name in names]

    @property
    def without_result(self) -> dict[str, str]:
        empty = (name for name, post in self._many.items() if not len(post))
        return self._many.failures | dict.fromkeys(empty, "It has no sample yet.")
