"""`ttserve simulate`, against flights that have a closed form."""

import csv
import io
import json
import math

import pytest

STATE = "x_m,y_m,z_m,vx_m_s,vy_m_s,vz_m_s,wx_rad_s,wy_rad_s,wz_rad_s"
# With these constants a ball that starts level from HEIGHT bounces at 0.25 s and at 0.75 s.
IDEAL = {
    "ball": {"drag_kg_m": 0, "magnus_kg": 0},
    "table": {"friction": 0, "restitution": 1, "restitution_slope_s_m": 0},
}
HEIGHT = 0.02 + 9.81 * 0.25**2 / 2


def level(x, y, vx, vy):
    return f"{x},{y},{HEIGHT},{vx},{vy},0,0,0,0"


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


@pytest.fixture
def simulate(ttserve, tmp_path):
    (tmp_path / "ideal.json").write_text(json.dumps(IDEAL))

    def run(lines, *options, header=STATE, **expected):
        (tmp_path / "states.csv").write_text("\n".join([header, *lines]) + "\n")
        arguments = ["simulate", "states.csv", "--scenario", "ideal.json", *options]
        return ttserve(*arguments, cwd=tmp_path, **expected)

    return run


def test_events_are_those_of_the_parabola(simulate):
    (row,) = rows_of(simulate([level(0.4, -1.5, -0.8, 3)]).stdout)
    expected = {
        "valid": 1,
        "legal": 1,
        "first_time_s": 0.25,
        "first_x_m": 0.2,
        "first_y_m": -0.75,
        "net_time_s": 0.5,
        "net_z_m": HEIGHT,
        "landing_time_s": 0.75,
        "landing_x_m": -0.2,
        "landing_y_m": 0.75,
    }
    assert {key: float(row[key]) for key in expected} == pytest.approx(expected, abs=1e-9)


def test_a_fault_has_its_reason_and_both_contacts(simulate):
    lines = [level(0, -1.5, 0, 4.4), level(0, -1, 0, 2), "0,-2,-1,0,0,0,0,0,0"]
    low, early, lost = rows_of(simulate(lines).stdout)
    assert (low["valid"], low["legal"]) == ("0", "0")
    assert "off the table" in low["reason"]
    assert float(low["landing_y_m"]) == pytest.approx(1.8)
    assert (early["valid"], early["legal"]) == ("1", "0")
    assert "end line" in early["broken_rule"]
    assert math.isnan(float(lost["landing_x_m"]))


def test_doubles_want_the_right_halves(simulate):
    lines = [level(0.4, -1.5, -0.8, 3), level(0.4, -1.5, 0, 3)]
    rows = rows_of(
        simulate(lines, "--set", "serve.rules=doubles", "--set", "toss.fall_m=0.1").stdout
    )
    assert [row["legal"] for row in rows] == ["1", "0"]


def test_measured_bounces_give_error_statistics(simulate):
    misses = ["0.03,0.79", "0.06,0.83", "0.09,0.87", ","]
    lines = [f"{level(0, -1.5, 0, 3)},{miss}" for miss in misses]
    done = simulate(lines, header=STATE + ",landing_x_m,landing_y_m")
    errors = [float(row["landing_error_m"]) for row in rows_of(done.stdout)]
    assert errors == pytest.approx([0.05, 0.1, 0.15, math.nan], nan_ok=True)
    assert "over 3 measured: median 10.00 cm, P95 14.50 cm, RMS 10.80 cm" in done.stderr
    assert "bias x -6.00 cm, y -8.00 cm" in done.stderr


def test_path_holds_every_step_and_is_never_overwritten_unasked(simulate, tmp_path):
    simulate([level(0, -1.5, 0, 3)] * 2, "--path", "path.csv", "--step", 0.1)
    points = [row for row in rows_of((tmp_path / "path.csv").read_text()) if row["state"] == "1"]
    times = [0, 0.1, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7, 0.75]
    assert [float(point["y_m"]) for point in points] == pytest.approx([3 * t - 1.5 for t in times])
    assert "--force" in simulate([level(0, -1.5, 0, 3)], "--path", "path.csv", status=2).stderr


def test_rows_keep_their_order_on_any_number_of_threads(simulate):
    lines = [level(i / 2000, -1.5, 0, 3) for i in range(1200)]
    alone = simulate(lines, "--threads", 1).stdout
    assert alone == simulate(lines, "--threads", 4).stdout
    landings = [float(row["landing_x_m"]) for row in rows_of(alone)]
    assert landings == pytest.approx([i / 2000 for i in range(1200)])


@pytest.mark.parametrize(
    ("header", "line", "message"),
    [
        (STATE.replace(",wz_rad_s", ""), "0,-1.5,0.3,0,3,0,0,0", "wz_rad_s"),
        (STATE, "0,-150,30,0,3,0,0,0,0", "check its unit"),
        (STATE, "0,-1.5,0.3,0,fast,0,0,0,0", "line 2"),
        (STATE + ",first_x_m", "0,-1.5,0.3,0,3,0,0,0,0,0", "but not first_y_m"),
    ],
)
def test_bad_states_are_named(simulate, header, line, message):
    done = simulate([line], header=header, status=2)
    assert message in done.stderr
    assert "states.csv" in done.stderr
    assert not done.stdout
