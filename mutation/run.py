"""Check that every mutant of the formulas is killed by a claim or a test, or is accounted for.

    python mutation/run.py [--workers N] [PART_OF_A_FILE_NAME …]

mutmut and cosmic-ray start the test runner afresh for each mutant, which here would take a day.
This loads the heavy libraries once and forks, so it needs Linux. No file is changed: the mutated
module exists only in the child.
"""

import argparse
import importlib
import importlib.machinery
import multiprocessing
import multiprocessing.connection
import os
import resource
import signal
import sys
import time
from collections import Counter

from mutants import PACKAGE, mutants, planted
from targets import PLANTED, SURVIVORS, TARGETS

LIBRARIES = "pytest hypothesis flint mpmath sympy scipy.optimize scipy.stats scipy.special typer"


def judge(mutant, killers):
    """In the child: exit with 0 if every claim and test passes."""
    import pytest

    loader, path = importlib.machinery.SourceFileLoader, str(PACKAGE / mutant.file)
    ordinary = loader.get_code
    loader.get_code = lambda self, name: (
        compile(mutant.source, path, "exec") if self.path == path else ordinary(self, name)
    )
    resource.setrlimit(resource.RLIMIT_AS, (8 << 30, 8 << 30))
    for stream in 1, 2:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    for killer in killers:
        if killer.startswith("tests/"):
            passed = pytest.main(["-x", "-n0", "-p", "no:cacheprovider", *killer.split()]) == 0
        else:
            from hqp_verify import check_claims

            passed = check_claims([killer])[0].as_recorded
        if not passed:
            os._exit(1)
    os._exit(0)


def outcomes(jobs, workers):
    """For each job (mutant, killers, seconds), as it ends: the job, if it survived, its time."""
    waiting, running = list(reversed(jobs)), {}
    while waiting or running:
        while waiting and len(running) < workers:
            job = waiting.pop()
            child = multiprocessing.get_context("fork").Process(target=judge, args=job[:2])
            child.start()
            running[child.sentinel] = child, job, time.monotonic()
        multiprocessing.connection.wait(list(running), 1)
        for key, (child, job, start) in list(running.items()):
            # A mutant that makes the tests hang has been noticed.
            if child.is_alive() and time.monotonic() - start > job[2]:
                os.kill(child.pid, signal.SIGKILL)
                child.join()
            if not child.is_alive():
                del running[key]
                yield job, child.exitcode == 0, time.monotonic() - start


def groups(wanted):
    for file, functions, killers in TARGETS:
        if not wanted or any(part in file for part in wanted):
            yield file, list(mutants(file, functions.split())), killers
    for file, name, old, new, killers in PLANTED if not wanted or "planted" in wanted else ():
        for killer in killers:
            yield "planted", [planted(file, f"{name}, against {killer}", old, new)], [killer]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="*", help="parts of file names, or 'planted'")
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    options = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    os.chdir(PACKAGE.parent)
    sys.path.insert(0, str(PACKAGE.parent))
    for library in LIBRARIES.split():
        importlib.import_module(library)
    tally, patience = Counter(), {}
    for label, group, killers in groups(options.files):
        # The unchanged code must pass, or every mutant would look killed.
        if (key := tuple(killers)) not in patience:
            file = group[0].file
            control = type(group[0])(file, "", (PACKAGE / file).read_text("utf-8"))
            ((_, passed, seconds),) = outcomes([(control, killers, 900)], 1)
            if not passed:
                sys.exit(f"the unchanged code fails {killers}")
            patience[key] = 10 + 3 * seconds
        jobs = [(mutant, killers, patience[key]) for mutant in group]
        for (mutant, *_), survived, _ in outcomes(jobs, options.workers):
            kind = SURVIVORS.get(f"{mutant.file} {mutant.name}", "UNEXPLAINED").split(":")[0]
            tally[kind if survived else "killed"] += 1
            if survived and kind == "UNEXPLAINED":
                print(f"SURVIVED {mutant.file} {mutant.name}", flush=True)
        print(f"{label}: {len(group)} done; so far {dict(tally)}", flush=True)
    sys.exit(1 if tally["UNEXPLAINED"] else 0)


if __name__ == "__main__":
    main()
