"""Ctrl-C in the commands that keep no work."""

import os
import signal
import subprocess

import pytest
from slurm_cluster import wait_until


@pytest.mark.parametrize(
    "command", ["plan pipe --target 0.3 0.9 -o out", "fit table pipe -o out", "simulate pipe"]
)
def test_ctrl_c_ends_a_command_with_130(program, tmp_path, command):
    os.mkfifo(tmp_path / "pipe")
    # The pipe opens once the command is at work, waiting for its input.
    with (
        subprocess.Popen([program, *command.split()], cwd=tmp_path) as process,
        (tmp_path / "pipe").open("w"),
    ):
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    assert os.listdir(tmp_path) == ["pipe"]


def test_ctrl_c_leaves_no_unfinished_file(program, tmp_path):
    header = "x_m,y_m,z_m,vx_m_s,vy_m_s,vz_m_s,wx_rad_s,wy_rad_s,wz_rad_s\n"
    (tmp_path / "states.csv").write_text(header + "0,-1.5,0.3,0,4,-1,0,0,0\n" * 2000)
    command = [program, "simulate", "states.csv", "--path", "paths.csv", "--step", "1e-4"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL) as process:
        assert wait_until(lambda: list(tmp_path.glob("*.tmp")), every_s=0.002)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    assert os.listdir(tmp_path) == ["states.csv"]
