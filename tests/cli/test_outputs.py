"""No command loses a file, or its own output, without a word."""

import subprocess

import pytest

FILES = {
    "lab.json": '{"targets": {"file": "targets.csv"}}',
    "targets.csv": "x_m,y_m\n0,1\n",
    "drops.csv": "drop_height_m,rebound_height_m\n0.3,0.24\n0.5,0.38\n1,0.66\n",
    "states.csv": "x_m,y_m,z_m,vx_m_s,vy_m_s,vz_m_s,wx_rad_s,wy_rad_s,wz_rad_s\n"
    "0,-1.5,0.3,0,4,0,0,0,0\n",
}


@pytest.fixture(scope="module")
def folder(ttserve, tmp_path_factory):
    folder = tmp_path_factory.mktemp("outputs")
    for name, text in FILES.items():
        (folder / name).write_text(text)
    ttserve("plan", "--target", 0, 0.9, "-o", folder / "serve.h5")
    return folder


@pytest.mark.parametrize(
    "command",
    [
        "export serve.h5 -o serve.h5",
        "replay serve.h5 --backend sim -o serve.h5",
        "sweep serve.h5 --case 0 -o serve.h5",
        "sweep lab.json -o targets.csv",
        "plan lab.json --target 0 1 -o lab.json",
        "fit table drops.csv -o drops.csv",
        "simulate states.csv --path states.csv",
    ],
)
def test_not_even_force_replaces_an_input(ttserve, folder, command):
    victim = folder / command.split()[-1]
    before = victim.read_bytes()
    done = ttserve(*command.split(), "--force", status=2, cwd=folder)
    assert "both an input and the output" in done.stderr
    assert victim.read_bytes() == before


def test_a_full_standard_output_is_an_error(program, folder):
    with open("/dev/full", "w") as full:
        command = [program, "export", folder / "serve.h5", "--rate", "2"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2
    assert "standard output" in done.stderr
