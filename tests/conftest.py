import io
import sys

import pytest
from hypothesis import HealthCheck, settings

from ocsym.cli import main

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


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
