import gc
import io
import os
import sys

import pytest
from hypothesis import HealthCheck, settings

from ocsym import limits
from ocsym.cli import _OBJECTS_BETWEEN_COLLECTIONS, main

os.environ.setdefault("SYMPY_CACHE_SIZE", "20000")  # SymPy reads it when it is imported, which is later.

# No test may fail because the machine is slow. This is set before the functions that take it as a default are imported.
limits.SECONDS = AMPLE = 3600.0

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """As in the command line, what has been imported is never searched for garbage, and the rest only seldom."""
    gc.freeze()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)


@pytest.fixture(autouse=True)
def ample_time_for_side_steps(monkeypatch):
    """Some steps give up after a few seconds of their own, and the result is then weaker."""
    monkeypatch.setattr("ocsym.stages.pmp.maximiser._SECONDS_FOR_ROOTS", 60)
    monkeypatch.setattr("ocsym.language.builtins.checking._PROOF_SECONDS", 60)
    monkeypatch.setattr("ocsym.numerics.drift._LEAST_SECONDS", AMPLE)


@pytest.fixture
def ocsym_command(capsys, monkeypatch):
    """Runs the command line in this process, and gives its status, output and errors."""

    def run(*argv, stdin=""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin.encode())))
        try:
            status = main([str(a) for a in argv])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run
