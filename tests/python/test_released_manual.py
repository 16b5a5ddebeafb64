"""The Python of commit 36c367f's manual and example runs as it was printed there."""

import os
import shutil
import subprocess
import sys

import pytest


@pytest.fixture
def run(root, with_package):
    def run_released(name):
        command = [sys.executable, root / "tests/install/release_2" / name]
        environment = with_package | {"MPLBACKEND": "Agg"}
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.splitlines()

    return run_released


def test_the_blocks_of_the_manual(run, root, ttserve):
    shutil.copy(root / "tests/fixtures/with-met-and-toss.h5", "sweep.h5")
    printed = run("manual.txt")
    assert printed[0].startswith("True [-0.")
    assert printed[1].startswith("True True [-0.")
    shares = dict(line.split()[:2] for line in printed if line.startswith(("full", "joint")))
    assert shares == {"full": "1.0", "joint": "1.0"}
    assert ttserve("export", "serve.h5", "--case", 0).stdout.startswith("time_s,")


def test_the_example(run):
    assert sum(line.split().count("True") for line in run("targets_to_plot.py")) == 12
    assert os.path.getsize("landings.png") > 0
