"""`ttserve judge`, with tables that are made here from the columns of our own results."""

import json
import re
import shutil

import h5py
import numpy as np
import pandas
import pytest
from result_files import one_line
from scipy.interpolate import BPoly

TARGETS = [[0.4, 0.9, 0, 0, 0], [-0.4, 0.7, 20, 0, 0], [0.1, 1.1, -20, 0, 0], [-0.2, 0.8, 0, 0, 30]]
ANGLES = [f"q{joint}_rad" for joint in range(1, 7)]
SPEEDS = [f"dq{joint}_rad_s" for joint in range(1, 7)]
HOME = np.radians([80, -60, 90, 0, -30, 90])


def columns(path, group="arm"):
    with h5py.File(path) as file:
        (method,) = file["methods"].values()
        return {
            name: item.asstr()[()] if item.dtype.kind == "S" else item[()]
            for name, item in method[group].items()
        }


def launch_to_hit_s(ball, apex_m, hit_z_m):
    """Up from 2 cm and down to the hit, under quadratic drag: the textbook's closed form."""
    k, g = ball["drag_kg_m"] / ball["mass_kg"], ball["gravity_m_s2"]
    return (
        np.arccos(np.exp(-k * (apex_m - 0.02))) + np.arccosh(np.exp(k * (apex_m - hit_z_m)))
    ) / np.sqrt(k * g)


def sampled(path, rate_hz=500):
    arm, serve, frames = columns(path), columns(path, "serve"), []
    with h5py.File(path) as file:
        ball = json.loads(file.attrs["scenario"])["ball"]
    for case, nodes_s in enumerate(arm["time_s"]):
        times_s = np.arange(np.ceil(nodes_s[-1] * rate_hz) + 1) / rate_hz
        node = np.minimum(np.searchsorted(nodes_s, times_s, "right"), len(nodes_s) - 1) - 1
        since_s = (np.minimum(times_s, nodes_s[-1]) - nodes_s[node])[:, None]
        q, dq, ddq = (arm[name][case][node] for name in ("q_rad", "dq_rad_s", "ddq_rad_s2"))
        frame = pandas.DataFrame(
            np.c_[q + since_s * (dq + since_s / 2 * ddq), dq + since_s * ddq],
            columns=ANGLES + SPEEDS,
        )
        toss_s = launch_to_hit_s(ball, serve["apex_m"][case], serve["hit_point_m"][case, 2])
        frames.append(
            frame.assign(
                case=case,
                time_s=times_s,
                launch_time_s=arm["hit_time_s"][case] - toss_s,
                launch_speed_m_s=serve["launch_speed_m_s"][case],
            )
        )
    return pandas.concat(frames, ignore_index=True)


@pytest.fixture(scope="module")
def sweep(ttserve, tmp_path_factory):
    made = {}

    def of(base):
        if base not in made:
            folder = tmp_path_factory.mktemp("judge")
            scenario = folder / "scenario.json"
            scenario.write_text(json.dumps({"extends": base, "targets": {"list": TARGETS}}))
            ttserve("sweep", scenario, "-o", folder / "ours.h5")
            made[base] = scenario, folder / "ours.h5"
        return made[base]

    return of


@pytest.fixture
def judge(ttserve, sweep, tmp_path):
    def run(table, *options, base="match", status=0, **writing):
        table.to_csv(tmp_path / "answers.csv", index=False, **writing)
        output = tmp_path / "judged.h5"
        done = ttserve(
            "judge",
            sweep(base)[0],
            tmp_path / "answers.csv",
            "-o",
            output,
            "--force",
            *options,
            status=status,
        )
        return output if status == 0 else one_line(done)

    return run


@pytest.fixture
def serve(sweep):
    """The samples of a straight serve."""
    return sampled(sweep("match")[1]).query("case == 0").copy()


@pytest.fixture
def strokes(sweep):
    ours = columns(sweep("match")[1], "serve")
    names = ["normal_x", "normal_y", "normal_z", "vx_m_s", "vy_m_s", "vz_m_s", "hit_z_m", "apex_m"]
    values = np.c_[
        ours["racket_normal"],
        ours["racket_velocity_m_s"],
        ours["hit_point_m"][:, 2],
        ours["apex_m"],
    ]
    return pandas.DataFrame(values, columns=names).assign(case=range(4))


@pytest.mark.parametrize("base", ["match", "cell"])
@pytest.mark.parametrize("digits", [None, "%.9f"])
def test_our_own_motions_keep_their_verdicts(ttserve, sweep, judge, base, digits):
    ours = columns(sweep(base)[1])
    assert ours["valid"].all()
    judged = judge(
        sampled(sweep(base)[1]).sample(frac=1, random_state=1), base=base, float_format=digits
    )
    again = columns(judged)
    for name in ("valid", "met", "legal"):
        assert again[name].tolist() == ours[name].tolist()
    assert again["landing_m"] == pytest.approx(ours["landing_m"], abs=1e-5)
    assert again["hit_time_s"] == pytest.approx(ours["hit_time_s"], abs=1e-5)
    assert "All 4 stored verdicts are right" in ttserve("judge", judged).stdout


def test_the_exported_table_of_answers_is_one_that_judge_reads(ttserve, sweep, judge, tmp_path):
    ttserve(
        "export", sweep("match")[1], "--format", "answers", "--rate", 500, "-o", tmp_path / "a.csv"
    )
    table, expected = (
        pandas.read_csv(tmp_path / "a.csv", float_precision="round_trip"),
        sampled(sweep("match")[1]),
    )
    assert table[expected.columns].to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-9)
    ours, again = columns(sweep("match")[1]), columns(judge(table))
    assert again["valid"].all() and again["iterations"].tolist() == ours["iterations"].tolist()


def test_positions_alone_land_near_and_can_be_exported_and_replayed(ttserve, sweep, judge):
    table = sampled(sweep("match")[1]).drop(columns=SPEEDS)
    table[["time_s", "launch_time_s"]] += 1000
    judged = judge(table, "--name", "mine", float_format="%.9f")
    again = columns(judged)
    assert (
        np.linalg.norm(again["landing_m"] - columns(sweep("match")[1])["landing_m"], axis=1).max()
        < 0.02
    )
    case = int(np.flatnonzero(again["valid"])[0])
    ttserve("export", f"{judged}:mine", "--case", case, "--format", "ros2")
    ttserve(
        "replay",
        judged,
        "--case",
        case,
        "--backend",
        "sim",
        "--speed",
        1,
        "--yes",
        cwd=judged.parent,
    )
    assert (
        "came from outside"
        in ttserve("export", judged, "--case", case, "--apex", 0.4, -1.5, 0.5, status=2).stderr
    )
    assert "came from outside" in one_line(ttserve("sweep", judged, "--dry-run", status=2))
    ttserve("judge", judged)
    # Motions of different lengths are lined up at their hits.
    with h5py.File(judged) as file:
        hit_node = file["methods/mine/arm"].attrs["hit_node"]
    assert again["time_s"][:, hit_node].tolist() == again["hit_time_s"].tolist()
    assert np.nanmin(again["time_s"], axis=1).tolist() == [0] * 4
    assert np.nanmax(again["time_s"], axis=1).tolist() == again["duration_s"].tolist()


def there_and_back(away_rad, seconds, times_s):
    """A quintic from home and back, whose top speed is 1.875 times the mean of a way."""
    rest = np.zeros(6)
    curve = BPoly.from_derivatives(
        [0, seconds / 2, seconds], [[q, rest, rest] for q in (HOME, HOME + away_rad, HOME)]
    )
    return pandas.DataFrame(curve(times_s), columns=ANGLES).assign(
        case=0, time_s=times_s, launch_time_s=0.0, launch_speed_m_s=3.0
    )


def reason_of(judged, case=0):
    arm = columns(judged)
    assert not arm["valid"][case] and not arm["met"][case]
    return arm["reason"][case]


def test_too_fast_names_the_joint_the_time_and_the_speed(judge):
    uneven_s = 2 * np.linspace(0, 1, 300) ** 1.3
    table = there_and_back([0, 0, 0, 0, 0, -5.5], 2, uneven_s)
    table[["time_s", "launch_time_s"]] += 7
    time_s, speed = re.fullmatch(
        r"joint A6 at (.*) s: speed (.*) rad/s is over the limit of 9.42478",
        reason_of(judge(table)),
    ).groups()
    assert min(abs(float(time_s) - peak_s) for peak_s in (7.5, 8.5)) < 0.005
    assert float(speed) == pytest.approx(1.875 * 5.5, rel=1e-3)


@pytest.mark.parametrize("speeds", [True, False])
@pytest.mark.parametrize("last_row", [201, 400])
def test_a_small_step_is_called_one(judge, serve, speeds, last_row):
    """Row 201 alone falls between two of the controller's cycles."""
    serve.loc[201:last_row, "q3_rad"] += 0.002
    reason = reason_of(judge(serve if speeds else serve.drop(columns=SPEEDS)))
    time_s, step = re.fullmatch(r"joint A3 at (.*) s: a position step of (.*) rad", reason).groups()
    assert min(abs(float(time_s) - row / 500) for row in (201, last_row + 1)) < 0.003
    assert float(step) == pytest.approx(0.002, rel=0.1 if speeds or last_row > 201 else 0.6)


def test_through_the_table(judge):
    table = there_and_back(np.radians([-80, 50, -60, 0, 0, 0]), 6, np.linspace(0, 6, 61))
    assert re.fullmatch(
        r"at [\d.]+ s .* is [\d.]+ mm too close to the table.*", reason_of(judge(table))
    )


def test_a_hit_off_the_centre_passes_but_one_on_the_rim_does_not(ttserve, judge, serve):
    judged = judge(serve, "--set", "serve.hit_point_m=0.42,-1.5,0.3")
    assert columns(judged)["position_residual_m"][0] == pytest.approx(0.02, abs=0.005)
    ttserve("export", judged, "--case", 0)
    assert "rim" in reason_of(judge(serve, "--set", "serve.hit_point_m=0.488,-1.5,0.3"))


@pytest.mark.parametrize(("shift_s", "word"), [(0.2, "late"), (-0.12, "early")])
def test_a_toss_at_the_wrong_time(judge, serve, shift_s, word):
    serve["launch_time_s"] += shift_s
    seconds = re.search(rf"the toss is about (.*) s {word}", reason_of(judge(serve)))[1]
    assert float(seconds) == pytest.approx(abs(shift_s), abs=0.02)


def test_each_other_fault_fails_its_own_case_alone(ttserve, sweep, judge):
    table = sampled(sweep("match")[1]).query("case != 1").copy()
    table.loc[table.case == 0, ANGLES + SPEEDS] = [*HOME, *[0] * 6]
    table.loc[(table.case == 2) & (table.time_s == 0.1), "q2_rad"] = np.nan
    judged = judge(table)
    assert "the arm stays still" in reason_of(judged, 0)
    assert "missing" in reason_of(judged, 1)
    assert reason_of(judged, 2) == "joint A2 at 0.100 s: not a number (NaN)"
    assert columns(judged)["valid"][3]
    ttserve("judge", judged)
    assert "regression" in ttserve("compare", sweep("match")[1], judged, status=1).stdout


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda table: table.iloc[:-150], "does not end at home"),
        (
            lambda table: table.assign(q6_rad=table.q6_rad + 0.01),
            "does not start at home: joint A6",
        ),
        (lambda table: table.assign(launch_speed_m_s=9.0), "the launcher is asked for 9.000 m/s"),
        (lambda table: table.assign(launch_time_s=np.inf), "the launch's time"),
        (lambda table: table.assign(time_s=table.time_s * 1000), "the motion lasts"),
        (
            lambda table: table.assign(dq1_rad_s=table.dq1_rad_s * 2),
            "from where its speeds take it",
        ),
    ],
)
def test_the_referee_is_not_fooled_by_a_motion(judge, serve, spoil, words):
    assert words in reason_of(judge(spoil(serve)))


def test_a_motion_keeps_the_grip_and_the_heights(judge, sweep):
    table = sampled(sweep("match")[1])
    assert "grip" in reason_of(judge(table, "--set", "racket.grip=0.3"), 3)
    assert "the scenario allows 0.700 to 0.800 m" in reason_of(
        judge(table, "--set", "serve.hit_height_m=0.7,0.8")
    )


def test_strokes_are_judged_for_the_ball_alone(ttserve, sweep, judge, strokes):
    strokes[["normal_x", "normal_y", "normal_z"]] *= 1.5
    judged = judge(strokes.assign(solve_time_s=0.25))
    again = columns(judged, "serve")
    assert again["met"].all() and again["solve_time_s"].tolist() == [0.25] * 4
    assert again["landing_m"] == pytest.approx(
        columns(sweep("match")[1], "serve")["landing_m"], abs=1e-7
    )
    for command in (["show", judged], ["compare", sweep("match")[1], judged]):
        assert "for the ball alone" in " ".join(ttserve(*command).stdout.split())
    assert "no arm motion" in ttserve("export", judged, "--case", 0, status=1).stderr
    ttserve("judge", judged)


def test_a_stroke_needs_a_toss_that_the_cell_has(judge, strokes):
    strokes[["hit_z_m", "apex_m"]] = [[0.3, 2.0], [0.7, 1.0], [0.5, 0.4], [0.3, np.nan]]
    again = columns(judge(strokes), "serve")
    assert not again["valid"].any()
    expected = [
        "the launcher gives 0.250 to 1.600 m",
        "allows 0.120 to 0.600 m",
        "below the hit",
        "apex is missing",
    ]
    for words, reason in zip(expected, again["reason"], strict=True):
        assert words in reason


def test_a_table_that_does_not_fit_is_bad_input(judge, strokes, serve):
    assert "lacks the column apex_m" in judge(strokes.drop(columns="apex_m"), status=2)
    assert "there is no case 4" in judge(strokes.assign(case=[1, 2, 3, 4]), status=2)
    assert "line 3: case 0 already has a stroke" in judge(strokes.assign(case=0), status=2)
    assert "lacks the column dq4_rad_s" in judge(serve.drop(columns="dq4_rad_s"), status=2)
    assert "has 6 joints" in judge(serve.assign(q7_rad=0), status=2)
    assert "launch_time_s is" in judge(serve.assign(launch_time_s=serve.time_s), status=2)


def test_a_results_file_is_judged_afresh(ttserve, sweep, tmp_path):
    assert "All 4 stored verdicts are right" in ttserve("judge", sweep("match")[1]).stdout
    forged = shutil.copy(sweep("match")[1], tmp_path / "forged.h5")
    with h5py.File(forged, "r+") as file:
        arm = file["methods/default/arm"]
        arm["q_rad"][0], arm["dq_rad_s"][0], arm["ddq_rad_s2"][0] = HOME, 0, 0
        arm["q_rad"][1, 20:60, 2] += 0.01
        arm["landing_m"][2, 0] += 0.02
    printed = ttserve("judge", forged, "-o", tmp_path / "mended.h5", status=1).stdout.splitlines()
    assert "stored as valid, but the arm stays still" in printed[0]
    assert re.search(r"Case 1 .* joint A3 at .* s: a position step of 0\.01", printed[1])
    assert "lands 20.0 mm from its stored landing" in printed[2]
    assert printed[3] == "Wrong verdicts: 3 of 4."
    assert columns(tmp_path / "mended.h5")["valid"].tolist() == [0, 0, 1, 1]
    ttserve("judge", tmp_path / "mended.h5")


def test_the_scenario_shows_the_limits_of_the_built_in_robot(ttserve, tmp_path):
    page = ttserve("scenarios", "cell").stdout
    robot = json.loads(page)["robot"]
    # From KUKA's data sheet.
    assert robot["max_speed_deg_s"] == [360, 300, 360, 450, 450, 540]
    assert robot["lower_deg"] == [-170, -190, -120, -185, -120, -350]
    assert len(robot["max_acceleration_rad_s2"]) == len(robot["max_jerk_rad_s3"]) == 6
    (tmp_path / "printed.json").write_text(page)
    assert ttserve("scenarios", tmp_path / "printed.json").stdout == page

    # Those limits must not pass in silence to another arm.
    joint = '<joint name="j{0}" type="revolute"><parent link="l{1}"/><child link="l{0}"/>'
    joint += (
        '<origin xyz="0 0.1 0.1"/><limit lower="-3" upper="3" effort="9" velocity="1"/></joint>'
    )
    chain = "".join(f'<link name="l{i}"/>' + joint.format(i, i - 1) for i in range(1, 7))
    (tmp_path / "weak.urdf").write_text(f'<robot name="weak"><link name="l0"/>{chain}</robot>')
    swapped = ["--set", f"robot.model={tmp_path / 'weak.urdf'}", "--set", "arm=null"]
    assert "the KR6's limits" in ttserve("scenarios", tmp_path / "printed.json", *swapped).stderr
