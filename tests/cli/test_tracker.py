"""`replay --tracker` and `fit landings LOG.h5`, as docs/tracker.md has a user run them."""

import importlib.util
import json
import os
import re
import shutil
import socket
import subprocess
import time
import xml.etree.ElementTree as ET

import h5py
import numpy as np
import pytest

REHEARSAL = ["--backend", "sim", "--speed", "1", "--launcher-follows", "--pause-s", "0"]
DRIVES = ["--sim", "smoothing_ms=8", "--lag-ms", "24", "--smoothing-ms", "8"]


@pytest.fixture(scope="module")
def manual(root, program, tmp_path_factory):
    """The folder in which the page's first commands have run."""
    folder = tmp_path_factory.mktemp("tracker")
    (script,) = re.findall(
        r"^```sh\n(.*?)^```", (root / "docs/tracker.md").read_text(), re.M | re.S
    )
    environment = os.environ | {"PATH": f"{program.parent}:{os.environ['PATH']}"}
    done = subprocess.run(
        ["bash", "-euc", script], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return folder


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_log_and_its_report_hold_the_tosses_the_corrections_and_the_landings(manual):
    with h5py.File(manual / "log.h5") as log:
        serves, samples, looks = log["serves"], log["tracker"], log["corrections"]
        assert serves["tracked"][()].all()
        assert np.abs(serves["seen_landing_m"][()] - serves["true_landing_m"][()]).max() < 0.01
        assert np.bincount(looks["serve"], looks["applied"]).tolist() == list(serves["corrections"])
        assert samples["age_s"][()] == pytest.approx(0.01, abs=1e-5)
        # The tracker is blind for 60 ms before the hit, so the toss is last seen well above it.
        before = (samples["serve"][()] == 0) & (samples["time_s"][()] < 0)
        assert samples["time_s"][before].max() == pytest.approx(-0.0625, abs=0.004)
        assert np.median(samples["position_m"][before][-3:, 2]) > serves["hit_point_m"][0, 2] + 0.05
        assert all("unit" in column.attrs for column in [*samples.values(), serves["deviation_m"]])
    page = (manual / "log.html").read_text()
    assert all(words in page for words in ("Tosses followed", "10 of 10", "Toss 1", "Miss seen"))


def test_a_log_alone_gives_the_launcher_and_a_cell_that_predicts_the_landings(ttserve, manual):
    truth = {"launcher.delay_s": 0.004, "launcher.gain": 0.985, "racket.restitution": 0.89}
    with h5py.File(manual / "serves.h5") as results:
        lab = json.loads(results.attrs["scenario"])
    for key, value in truth.items():
        lab[key.split(".")[0]][key.split(".")[1]] = value
    with open("lab.json", "w") as file:
        json.dump(lab, file)
    sim = ["--tracker", "sim", "--sim", "world=lab.json", "--sim", "scatter=0.2"]
    cases = ",".join(map(str, range(0, 24, 2)))
    done = ttserve(
        "replay", manual / "serves.h5", "--case", cases, *REHEARSAL, *DRIVES, *sim, "-o", "a.h5"
    )
    assert float(re.search(r"and gain ([\d.]+)", done.stdout)[1]) == pytest.approx(0.985, abs=0.002)
    ttserve("fit", "landings", "a.h5", "-o", "fitted.json")
    with open("fitted.json") as file:
        fitted = json.load(file)
    assert fitted["launcher"]["delay_s"] == pytest.approx(0.004, abs=0.001)
    assert fitted["launcher"]["gain"] == pytest.approx(0.985, abs=0.002)
    landing = next(error for error in fitted["fit"]["errors"] if error["label"] == "landing")
    assert landing["held_out"] < 0.01 < 0.03 < landing["before"]


def test_a_log_without_tosses_or_with_a_damaged_column_is_named(ttserve, manual):
    fit = ["-o", "fitted.json"]
    assert (
        "without --tracker"
        in ttserve("fit", "landings", manual / "drives.h5", *fit, status=2).stderr
    )
    silent = ["--tracker", "sim", "--sim", "tracker_fault=silent", "-o", "silent.h5"]
    done = ttserve("replay", manual / "serves.h5", "--case", 0, *REHEARSAL, *DRIVES, *silent)
    assert "the tracker is silent" in done.stdout and "the checked plan ran" in done.stdout
    assert "no serve whose toss" in ttserve("fit", "landings", "silent.h5", *fit, status=2).stderr
    ttserve("report", "silent.h5", "-o", "silent.html")
    shutil.copy(manual / "log.h5", "cut.h5")
    with h5py.File("cut.h5", "r+") as log:
        del log["serves/touch_ball_m"]
        log["serves/touch_ball_m"] = np.zeros((2, 3))
    assert "touch_ball_m" in ttserve("fit", "landings", "cut.h5", *fit, status=2).stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--backend sim --speed 1 --learn", "need --tracker"),
        ("--backend sim --tracker sim", "--speed 1"),
        ("--backend sim --speed 1 --tracker 127.0.0.1", "ADDRESS:PORT"),
        ("--backend rsi --speed 1 --tracker sim", "ADDRESS:PORT"),
        ("--backend sim --speed 1 --tracker 192.0.2.1:5005", "--tracker-sender"),
        ("--backend sim --speed 1 --tracker sim --sim tracker_fault=fog", "other_balls"),
        ("--backend sim --speed 1 --sim world=measured", "an arm of 6 joints"),
        ("--backend sim --speed 1 --sim real_time=1 --sim jitter_ms=1", "real_time"),
    ],
)
def test_bad_input_is_named(ttserve, manual, arguments, message):
    done = ttserve("replay", manual / "serves.h5", "--case", 0, *arguments.split(), status=2)
    assert message in done.stderr
    assert os.listdir() == []


def test_plan_and_replay_say_when_a_toss_is_too_short(ttserve):
    request = ["plan", "match", "--target", "0.3", "0.9", "--set"]
    assert "too short" not in ttserve(*request, "toss.min_time_s=0.6").stdout
    assert "too short" in ttserve(*request, "toss.apex_m=0.25,0.3", "-o", "short.h5").stdout
    assert "too short" in ttserve("replay", "short.h5", *REHEARSAL, "--tracker", "sim").stderr


def test_the_example_bridge_is_heard_over_udp(root, program, manual):
    """The controller waits for each reply. The bridge stamps by a clock that counts from boot."""
    spec = importlib.util.spec_from_file_location("bridge", root / "examples/tracker_bridge.py")
    example = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(example)
    with h5py.File(manual / "serves.h5") as results:
        start_deg = np.degrees(results["methods/default/arm/q_rad"][0, 0])
    command = [program, "replay", manual / "serves.h5", "--case=0", "--backend=rsi", "--speed=1"]
    command += ["--listen=127.0.0.1:0", "--tracker=127.0.0.1:0", "--timeout-ms=60000"]
    command += ["--launcher", "--lag-ms=4", "--yes", "-o", "log.h5"]
    pipes = dict.fromkeys(["stdout", "stderr"], subprocess.PIPE)
    with (
        subprocess.Popen(command, text=True, **pipes) as process,
        socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp,
    ):
        try:
            said = ""
            while not (port := re.search(r"listening on 127.0.0.1:(\d+)", said)):
                said += process.stderr.readline() or pytest.fail(said)
            bridge = example.Bridge(port=int(re.search(r"tracker on 127.0.0.1:(\d+)", said)[1]))
            udp.connect(("127.0.0.1", int(port[1])))
            udp.settimeout(60)
            offsets, ipoc, stops = np.zeros(6), 0, 0
            while stops < 10:
                ipoc += 4
                pose = " ".join(f'A{a + 1}="{q}"' for a, q in enumerate(start_deg + offsets))
                udp.send(f"<Rob><AIPos {pose}/><IPOC>{ipoc}</IPOC></Rob>".encode())
                reply = ET.fromstring(udp.recv(1024))
                offsets = np.array([float(value) for value in reply.find("AK").attrib.values()])
                stops += int(reply.findtext("Stop"))
                if reply.findtext("Launch") == "1":
                    time.sleep(0.02)
                    bridge.send((0.4, -1.5, 0.5), time.monotonic())
            printed = process.communicate(timeout=60)[0]
        finally:
            process.kill()
    assert process.returncode == 0
    assert "the tracker's clock is wrong" in printed and "the checked plan ran" in printed
