"""A folder of data and the run that the browser sets up on it, as a process of its own."""

import re
import signal
import subprocess
import sys
from pathlib import Path
from typing import Any

import tomli_w
import xarray as xr

from csemtk.data.inspection.overview import has_csem
from csemtk.data.read import read
from csemtk.errors import InputError, StoreError
from csemtk.posterior.contract import internals
from csemtk.posterior.kinds.soundings import Soundings
from csemtk.run import runfile
from csemtk.store.location import Location

_LOG_LINES = 12  # enough for an error message with the warnings before it


class Project:
    """Run files, stores and logs go beside the data, since among them they would be read too."""

    def __init__(self, path: Path, phase_convention: str | None, workers: int | None) -> None:
        self._path = path.expanduser().resolve()
        self._workers = workers
        self._read = {"phase_convention": phase_convention} if phase_convention else {}
        self.name = self._path.name
        self.data = read(self._path, phase_convention=phase_convention)
        if not has_csem(self.data):
            raise InputError(f"{path} holds only MT data, and this page is for CSEM data.")
        self._process: subprocess.Popen | None = None
        self._file: Path | None = None
        self._results: Soundings | None = None

    def prepared(self, tables: dict[str, Any]) -> xr.Dataset:
        return runfile.prepare(self.data, tables["survey"])[0]

    def text(self, name: str, tables: dict[str, Any]) -> str:
        files = {"file": self.name} | ({"read": self._read} if self._read else {})
        paths = {
            "survey": files | tables["survey"],
            "invert": {"store": f"{name}.zarr"} | tables["invert"],
        }
        return tomli_w.dumps(tables | paths)

    def save(self, name: str, tables: dict[str, Any]) -> str:
        """Check the run file and write it. One that exists must be the same."""
        if not re.fullmatch(r"\w[\w -]{0,80}", name):
            raise InputError(f"The name of a run is letters, digits, - and _; got {name!r}.")
        file = self._path.with_name(f"{name}.toml")
        content = self.text(name, tables).encode()
        if file.is_file() and file.read_bytes() == content:
            return str(file)
        for each in (file, file.with_suffix(".zarr"), file.with_suffix(".log")):
            if each.exists():
                raise InputError(f"{each} exists, and nothing is overwritten. Choose another name.")
        runfile.from_bytes(content, file)
        try:
            with file.open("xb") as out:
                out.write(content)
        except OSError as error:
            raise InputError(f"{file} cannot be written: {error.strerror}.") from None
        return str(file)

    @property
    def running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def start(self, name: str, tables: dict[str, Any]) -> None:
        """The same run again goes on where it stopped."""
        if self.running:
            raise InputError("A run is under way. Stop it first, or wait for it.")
        self._file = Path(self.save(name, tables))
        self._results = None
        command = [sys.executable, "-m", "csemtk", "invert", str(self._file)]
        command += [] if self._workers is None else ["--workers", str(self._workers)]
        with self._file.with_suffix(".log").open("ab") as log:
            self._process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )

    def stop(self) -> None:
        """As Ctrl-C does, so that the run commits first. Windows cannot, and ends it at once."""
        if self._process is None or not self.running:
            raise InputError("No run is under way.")
        self._process.send_signal(signal.SIGTERM if sys.platform == "win32" else signal.SIGINT)

    def status(self) -> str:
        if self._process is None or self._file is None:
            return ""
        ended = {None: "Running", 0: "Finished", 130: "Stopped"}.get(self._process.poll(), "FAILED")
        lines = re.split(r"[\r\n]+", self._file.with_suffix(".log").read_text("utf-8", "replace"))
        bars = [line for line in lines if "%|" in line]
        said = [line for line in lines if line.strip() and "%|" not in line]
        return "\n".join([f"{ended}: {self._file.name}", *bars[-1:], *said[-_LOG_LINES:]])

    def results(self) -> Soundings | None:
        if self._file is None:
            return None
        try:
            known = self._results
            self._results = (
                Soundings(Location(self._file.with_suffix(".zarr")))
                if known is None
                else internals(known).latest()
            )
        except StoreError:  # the run has not made it yet
            return None
        return self._results
