"""Where and how a run is carried out. None of it changes the samples."""

from contextlib import ExitStack
from dataclasses import dataclass, replace

from distributed import Client

from csemtk import _checks as check
from csemtk.cluster.local import LocalWorkers, affordable_workers
from csemtk.errors import InputError


@dataclass(frozen=True)
class Execution:
    client: Client | None
    workers: int | None
    timeout: float
    checkpoint_seconds: float
    progress: bool
    local: LocalWorkers | None = None
    first_worker: int | None = None

    def __post_init__(self) -> None:
        if self.client is not None:
            check.instance(
                "client", self.client, Client, "a distributed.Client (cluster.get_client())"
            )
            if self.client.asynchronous or self.client.status != "running":
                raise InputError("client must be a running Client, made without asynchronous=True.")
            if self.workers is not None:
                raise InputError(
                    "workers= sizes the local cluster. With client=, scale its cluster."
                )
        if self.workers is not None:
            check.whole("workers", self.workers, 1, 1024)
        check.number("timeout", self.timeout, positive=True)
        check.number("checkpoint_seconds", self.checkpoint_seconds, positive=True)

    def started(self, actors: int, cleanup: ExitStack) -> "Execution":
        """With a client: the user's, or that of a local cluster which ``cleanup`` closes."""
        if self.client is not None:
            return self
        local = LocalWorkers(int(self.workers or min(affordable_workers(), actors)))
        cleanup.callback(local.close)
        return replace(self, client=local.client, workers=None, local=local)
