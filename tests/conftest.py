"""What every test of the built program needs."""

import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def program():
    return Path(os.environ.get("TTSERVE_PROGRAM", ROOT / "build" / "ttserve")).resolve()


@pytest.fixture(scope="session")
def ttserve(program):
    """Runs the program, and checks its exit status."""

    def run(*arguments, status=0, **options):
        command = [program, *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=600, **options)
        assert done.returncode == status, done.stdout + done.stderr
        return done

    return run
