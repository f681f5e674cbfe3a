"""A Dask cluster: checked before the work, and watched during it, so that no wait is endless."""

import logging
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager, suppress
from typing import Any

from hqp_verify.errors import ClusterError, InputError, warn
from hqp_verify.model.numbers import positive

WAIT = 30
_ANSWER_SECONDS = 10


@contextmanager
def dask_cluster(address: str) -> Iterator[Executor]:
    """The executor of a running scheduler. Dask's own logs are muted, as we report what fails."""
    try:
        from distributed import Client
        from distributed.versions import VersionMismatchWarning
    except ImportError:
        raise InputError("--scheduler needs Dask: install the extra, as in '.[dask]'") from None
    muted = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore", category=VersionMismatchWarning):
            try:
                client = Client(address, timeout=_ANSWER_SECONDS, set_as_default=False)
            except Exception as error:  # anything may be listening at that address
                raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
            try:
                yield client.get_executor(pure=False)
            finally:
                with suppress(Exception):
                    client.close(timeout=2)
    finally:
        logging.disable(muted)


class Watch:
    """Keeps checking that a Dask cluster is alive, and that its workers run the same code."""

    def __init__(self, client: Any, wait: float) -> None:
        self._client, self._wait = client, wait
        self._name = f"the Dask scheduler at {getattr(client.scheduler, 'address', 'its address')}"
        self._checked: set[str] = set()
        self._empty_since: float | None = None

    def start(self) -> None:
        # Code cannot be sent to another version of Python, so that is asked in plain data first.
        described = self._ask(self._client.get_versions)
        machines = {"the scheduler": described["scheduler"], **described["workers"]}
        for whose, entry in machines.items():
            python = ".".join(entry["packages"]["python"].split(".")[:2])
            self._compare(whose, {"Python": python})
        self._compare("the scheduler", self._ask(self._client.run_on_scheduler, _versions_job()))
        self.check()

    def check(self) -> None:
        """Raise if the scheduler is gone, a worker is unfit, or there has long been none."""
        workers = set(self._ask(self._client.nthreads))
        if new := sorted(workers - self._checked):
            found = self._ask(self._client.run, _versions_job(), workers=new, on_error="ignore")
            for address, versions in found.items():
                self._compare(f"the worker at {address}", versions)
            self._checked.update(new)
        if workers:
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = time.monotonic()
            warn(f"waiting up to {self._wait:g} s for a worker to join {self._name}")
        elif time.monotonic() - self._empty_since > self._wait:
            raise ClusterError(f"{self._name} has had no worker for {self._wait:g} s (see --wait)")

    def explained(self, failure: BaseException) -> BaseException:
        """Turn a failure of the cluster into a ClusterError. A job's own error is left as it is."""
        from distributed import KilledWorker

        if isinstance(failure, KilledWorker):
            return ClusterError("a cell killed each Dask worker that ran it: is memory short?")
        if isinstance(failure, CancelledError | OSError):
            return ClusterError(f"{self._name} was lost, or cancelled the work")
        if isinstance(failure, InputError | ArithmeticError):
            return failure
        self.check()
        return ClusterError(f"a Dask worker failed with {type(failure).__name__}: {failure}")

    def _ask(self, question: Any, *arguments: Any, **options: Any) -> Any:
        try:
            if self._client.status != "running":
                raise OSError("the connection is closed")
            return question(*arguments, **options)
        except Exception as error:  # Dask passes on whatever its connections raise
            raise ClusterError(f"{self._name} does not answer: {error}") from None

    def _compare(self, whose: str, theirs: dict[str, str | None]) -> None:
        for name, ours in _versions_job()().items():
            if theirs.get(name, ours) != ours:
                has = f"has {name} {theirs[name]}" if theirs[name] else f"lacks {name}"
                raise ClusterError(f"{whose} {has}, and needs the version used here, {ours}")


def watch_for(executor: Executor, wait: float) -> Watch | None:
    """For a Dask executor, check its cluster and return what goes on checking it."""
    seconds = positive(wait, "wait")
    if not type(executor).__module__.startswith("distributed."):
        return None
    from distributed import LocalCluster

    client = vars(executor)["_client"]
    # A cluster manager may have asked a job queue for workers, which takes as long as it takes.
    queued = client.cluster is not None and not isinstance(client.cluster, LocalCluster)
    watch = Watch(client, float("inf") if queued and wait == WAIT else seconds)
    watch.start()
    return watch


def _versions_job() -> Any:
    """Make a job that reports a worker's versions. Being nested, it runs without this package."""

    def versions() -> dict[str, str | None]:
        import hashlib
        import importlib
        import pathlib
        import sys

        found: dict[str, str | None] = {"Python": "{}.{}".format(*sys.version_info)}
        for name in "distributed", "hqp_verify":
            try:
                found[name] = importlib.import_module(name).__version__
            except ImportError:
                found[name] = None
        if found["hqp_verify"]:
            # Two checkouts may differ under one version number.
            root, digest = pathlib.Path(sys.modules["hqp_verify"].__path__[0]), hashlib.sha256()
            for name in sorted(path.relative_to(root).as_posix() for path in root.rglob("*.py")):
                digest.update((root / name).read_text("utf-8").encode())
            found["hqp_verify"] = f"{found['hqp_verify']} (code {digest.hexdigest()[:8]})"
        return found

    return versions
