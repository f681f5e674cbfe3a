import gc
import json
from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, settings

from hqp_verify.cli import main
from hqp_verify.runtime.threads import single_threaded_blas

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# With SymPy, SciPy and Numba loaded, collections at the usual rate cost seconds.
gc.set_threshold(50_000)


def pytest_collection_finish():
    """What has been imported stays, so the collector need not walk it again."""
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def _one_core_for_each_test_process():
    with single_threaded_blas(), pytest.MonkeyPatch.context() as environment:
        # For the commands that tests start, whose idle BLAS threads would spin.
        environment.setenv("OPENBLAS_NUM_THREADS", "1")
        yield


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Runs a command in this process. Strings are split at spaces; paths are kept whole."""

    def run(*parts):
        words = [
            w for part in parts for w in (part.split() if isinstance(part, str) else [str(part)])
        ]
        status = main(words)
        return Run(status, *capsys.readouterr())

    return run
