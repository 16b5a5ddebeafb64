"""An arm's real shapes, and a rail under it, from the plan to the controller."""

import csv
import io
import json
import re
import socket
import subprocess
import xml.etree.ElementTree as ET
from pathlib import Path

import h5py
import numpy as np
import pytest

TARGETS = 'targets={"list": [[-0.4, 0.9, -20, 0, 0], [0.4, 0.6, 0, 0, 30]]}'
THIN = "robot.link_radius_m=[0.12,0.08,0.07,0.06,0.05,0.035]"
ON_SIM = ["--case", 0, "--backend", "sim", "--speed", 1]


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def on_rail(ttserve, tmp_path_factory):
    path = tmp_path_factory.mktemp("rail") / "rail.h5"
    ttserve("sweep", "rail", "--set", TARGETS, "-o", path)
    return path


def stored(path, column):
    with h5py.File(path) as file:
        return file["methods/default/arm"][column][:]


def change_scenario(path, **robot):
    with h5py.File(path, "r+") as file:
        scenario = json.loads(file.attrs["scenario"])
        scenario["robot"] |= robot
        file.attrs["scenario"] = json.dumps(scenario)


def test_an_old_motion_is_refused_on_contact_and_played_with_a_warning_short_of_it(
    program, ttserve
):
    """A lamp nears the elbow from the side, where it stands out of older versions' capsules."""
    ttserve("sweep", "cell", "--set", TARGETS, "--set", THIN, "-o", "old.h5")
    change_scenario("old.h5", link_radius_m=None)

    def beside_lamp(command, behind_mm, *more):
        lamp = [{"name": "lamp", "min_m": [-0.6, -3, 0.3], "max_m": [-0.1, -behind_mm / 1000, 2]}]
        words = [program, command, "old.h5", "--set", f"clearances.obstacles={json.dumps(lamp)}"]
        return subprocess.run([*words, *more], capture_output=True, text=True, check=False)

    def verdict(behind_mm):
        done = beside_lamp("export", behind_mm, "--case", "0")
        if done.returncode:
            assert "'lamp'" in done.stderr
            return "contact" if "may hit it" in done.stderr else "refused"
        return "warned" if "of its margin of 20 mm" in done.stderr else "clear"

    behind_mm = 1950
    while verdict(behind_mm) == "clear":
        behind_mm -= 10
    assert [verdict(behind_mm), verdict(behind_mm - 20)] == ["warned", "contact"]
    for nearer_mm, valid in [(0, "1"), (20, "0")]:
        done = beside_lamp("simulate", behind_mm - nearer_mm)
        assert next(csv.DictReader(io.StringIO(done.stdout)))["valid"] == valid
    assert "part of its margin" in beside_lamp("simulate", behind_mm).stderr
    # A margin that the old capsules lose too is not forgiven.
    wide = beside_lamp("export", 2000, "--case", "0", "--set", "clearances.margin_m=0.3")
    assert wide.returncode == 1


def test_a_motion_that_was_not_stored_and_comes_out_otherwise_is_made_anew(ttserve):
    ttserve("sweep", "match", "--set", TARGETS, "--no-trajectories", "-o", "lean.h5")
    assert "a new one was planned" not in ttserve("export", "lean.h5", "--case", 0).stderr
    change_scenario("lean.h5", home_deg=[85, -65, 90, 0, -30, 90])
    assert "a new one was planned" in ttserve("export", "lean.h5", "--case", 0).stderr
    rows = list(csv.DictReader(io.StringIO(ttserve("simulate", "lean.h5").stdout)))
    landings_m = [[float(row["landing_x_m"]), float(row["landing_y_m"])] for row in rows]
    assert landings_m == pytest.approx(stored("lean.h5", "landing_m"), abs=0.005)


def test_a_hit_that_is_too_low_blames_the_launcher_and_a_far_one_the_reach(ttserve):
    plan = ["plan", "match", "--target", 0.3, 0.9, "--set"]
    low = ttserve(*plan, "serve.hit_height_m=0.03,0.1", status=1)
    assert "the launcher is in the way" in low.stdout
    assert "out of the arm's reach" in ttserve(*plan, "robot.base_m=-2,-3,0", status=1).stdout


def test_a_model_without_friction_is_said_to_understate_torques(ttserve, on_rail):
    assert "understates the torques" in ttserve("export", on_rail, "--case", 0).stderr
    goal = ttserve("export", on_rail, "--case", 0, "--format", "ros2").stdout
    assert "understates the torques" in goal
    rubbing = ["--set", "robot.coulomb_friction_nm=[20,1,1,1,1,1,1]"]
    assert "understates" not in ttserve("export", on_rail, "--case", 0, *rubbing).stderr


def test_a_rail_is_used_and_given_in_metres(ttserve, on_rail):
    assert all(stored(on_rail, "met"))
    assert 0.01 < np.ptp(stored(on_rail, "q_rad")[0, :, 0]) < 2
    with h5py.File(on_rail) as file:
        assert file["methods/default/arm"].attrs["joint_units"] == "m" + ",rad" * 6
    header = ttserve("export", on_rail, "--case", 0).stdout.partition("\n")[0].split(",")
    assert header[2:4] + header[9:10] == ["q1_m", "q2_rad", "dq1_m_s"]
    goal = ttserve("export", on_rail, "--case", 0, "--format", "ros2").stdout
    assert '["rail_joint","joint_1",' in goal
    slow = "robot.max_speed_deg_s=[0.001,null,null,null,null,null,null]"
    refused = ttserve("export", on_rail, "--case", 0, "--set", slow, status=1)
    assert re.search(r"joint E1 at .* speed [\d.]+ m/s is over", refused.stderr)


def test_a_serve_on_a_rail_is_replayed_after_an_approach_along_it(ttserve, on_rail):
    start = "start_deg=0.2,80,-60,90,0,-30,90"
    done = ttserve("replay", on_rail, *ON_SIM, "--lag-ms", 24, "--sim", start, "-o", "log.h5")
    assert "a valid serve" in done.stdout
    with h5py.File("log.h5") as log:
        assert log["serves/landing_m"][0] == pytest.approx(
            stored(on_rail, "landing_m")[0], abs=0.01
        )
        assert log["cycles/measured_rad"][0, 0] == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("faults", "message"),
    [
        (["rail_wiring=-1"], r"probe told E1 to move by [\d.]+ mm.*wrong direction"),
        (["rail_wiring=0"], r"probe told E1 .*does not arrive: check its EK"),
        (["rail_clamp_mm=5", "start_deg=0.2,80,-60,90,0,-30,90"], r"E1 is [\d.]+ mm.*AXISCORREXT"),
        (["rail_at_s=3"], r"external axis E2 .* not in the model"),
    ],
)
def test_a_faulty_rail_stops_the_replay(ttserve, on_rail, faults, message):
    settings = [word for fault in faults for word in ("--sim", fault)]
    assert re.search(message, ttserve("replay", on_rail, *ON_SIM, *settings, status=1).stderr)


def test_a_rail_is_driven_over_udp_in_millimetres_from_where_it_stood(program, on_rail):
    command = [program, "replay", on_rail, "--case", "0", "--backend", "rsi", "--speed", "1"]
    command += ["--listen", "127.0.0.1:0", "--timeout-ms", "60000", "--yes"]
    names = ["E1", *(f"A{axis}" for axis in range(1, 7))]
    q = stored(on_rail, "q_rad")[0] * [1000, *[np.degrees(1)] * 6]
    start = q[0] + [30, 0, 0, 0, 0, 0, 0]
    poses, stops = [start], 0
    with (
        subprocess.Popen(
            command, text=True, stdout=subprocess.PIPE, stderr=subprocess.PIPE
        ) as process,
        socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp,
    ):
        try:
            said = ""
            while not (port := re.search(r"listening on 127.0.0.1:(\d+)", said)):
                said += process.stderr.readline() or pytest.fail(said)
            udp.connect(("127.0.0.1", int(port[1])))
            udp.settimeout(60)
            while stops < 10:
                told = [
                    f'{name}="{value:.5f}"' for name, value in zip(names, poses[-1], strict=True)
                ]
                pose = f"<AIPos {' '.join(told[1:])}/><EIPos {told[0]}/>"
                udp.send(f"<Rob>{pose}<IPOC>{4 * len(poses)}</IPOC></Rob>".encode())
                reply = ET.fromstring(udp.recv(1024))
                assert [element.tag for element in reply] == ["Stop", "AK", "EK", "IPOC"]
                offsets = reply.find("AK").attrib | reply.find("EK").attrib
                poses.append(start + [float(offsets[name]) for name in names])
                stops += int(reply.findtext("Stop"))
            summary, _ = process.communicate(timeout=60)
        finally:
            process.kill()
    assert "understates the torques" in said
    assert "a valid serve" in summary
    for node in q:
        assert np.abs(np.array(poses) - node).max(axis=1).min() < 5
    assert np.abs(np.diff(np.array(poses)[:, 0], 2)).max() / 0.004**2 < 6820


def test_the_controllers_files_wire_a_rail_before_the_launcher(ttserve):
    done = ttserve("controller", "--rails", 1, "--launcher", "-o", "krc")
    assert "rsi_ext_axis_example.rsix" in done.stdout
    assert "output 9 of Ethernet_1 to a new Map2DigOut" in done.stdout
    received = ET.parse("krc/rsi_ext_axis_ethernet.xml").findall("RECEIVE/ELEMENTS/ELEMENT")
    last = [[element.get(key) for key in ("TAG", "INDX", "HOLDON")] for element in received[-2:]]
    assert last == [["EK.E1", "8", "1"], ["Launch", "9", "0"]]
    limit = '"AxisCorrExt_1", "UpperLimE1", $SOFTP_END[7] - $AXIS_ACT.E1'
    assert limit in Path("krc/ttserve.src").read_text()
