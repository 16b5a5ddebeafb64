"""`ttserve fit`, on data made here from known constants."""

import csv
import io
import json

import numpy as np
import pytest
from scipy.integrate import solve_ivp

MASS, RADIUS, GRAVITY = 2.7e-3, 0.02, 9.81
DRAG, MAGNUS, FRICTION, RESTITUTION = 3.4e-4, 4e-6, 0.24, 0.88
STATE = "x_m,y_m,z_m,vx_m_s,vy_m_s,vz_m_s,wx_rad_s,wy_rad_s,wz_rad_s"


def fly(state, spin):
    def rate(_, x):
        force = MAGNUS * np.cross(spin, x[3:]) - DRAG * np.linalg.norm(x[3:]) * x[3:]
        return [*x[3:], *(force / MASS - [0, 0, GRAVITY])]

    def height(_, x):
        return x[2] - RADIUS

    height.terminal, height.direction = True, -1
    options = {"events": height, "dense_output": True, "rtol": 1e-8, "first_step": 1e-3}
    return solve_ivp(rate, (0, 5), state, "DOP853", **options)


def both_arcs(start):
    """On a table whose restitution does not depend on the speed."""
    first = fly(start[:6], start[6:])
    (vx, vy, vz), (wx, wy, _) = first.y[3:, -1], start[6:]
    slip = np.array([vx - RADIUS * wy, vy + RADIUS * wx, 0])
    lost = slip * min(0.4, FRICTION * (1 + RESTITUTION) * -vz / np.linalg.norm(slip))
    velocity = [vx, vy, -RESTITUTION * vz] - lost
    spin = start[6:] + 1.5 / RADIUS * np.array([-lost[1], lost[0], 0])
    return first, fly([*first.y[:3, -1], *velocity], spin)


def starts(count):
    least = [-0.4, -1.6, 0.2, -1, 3, -3, -300, -100, -200]
    most = [0.4, -1.4, 0.6, 1, 7, 0, 300, 100, 200]
    return np.random.default_rng(1).uniform(least, most, (count, 9))


def save(path, header, rows):
    np.savetxt(path, rows, delimiter=",", header=header, comments="")
    return path


@pytest.fixture
def fit(ttserve, tmp_path):
    def run(*arguments):
        ttserve("fit", *arguments, "-o", tmp_path / "fitted.json")
        return json.loads((tmp_path / "fitted.json").read_text())

    return run


@pytest.fixture
def speeds(tmp_path):
    before = np.linspace(0.5, 8, 30)
    after = before * (0.9 - 0.03 * (before - 3) / (1 + np.exp(-4 * (before - 3))))
    header = "speed_before_m_s,speed_after_m_s"
    return save(tmp_path / "speeds.csv", header, np.column_stack([-before, after]))


def test_serves_give_a_scenario_that_predicts_them(ttserve, fit, tmp_path):
    rows = [[*s, *(x for arc in both_arcs(s) for x in arc.y[:2, -1])] for s in starts(20)]
    header = STATE + ",first_x_m,first_y_m,landing_x_m,landing_y_m"
    data = save(tmp_path / "serves.csv", header, rows)
    fitted = fit("serves", data)
    ball = {"drag_kg_m": DRAG, "magnus_kg": MAGNUS, "magnus_saturation": 0}
    assert fitted["ball"] == pytest.approx(ball, rel=1e-3)
    assert fitted["table"]["friction"] == pytest.approx(FRICTION, rel=1e-3)
    assert fitted["table"]["restitution"] == pytest.approx(RESTITUTION, rel=1e-3)
    simulated = ttserve("simulate", data, "--scenario", tmp_path / "fitted.json").stdout
    assert max(float(r["landing_error_m"]) for r in csv.DictReader(io.StringIO(simulated))) < 1e-3


def test_flights_are_read_from_a_folder_or_from_one_numbered_file(fit, tmp_path):
    (tmp_path / "tracks").mkdir()
    numbered = []
    for number, start in enumerate(starts(5)):
        first, second = both_arcs(start)
        bounce = first.t[-1]
        points = [
            [100 + t, *(first.sol(t) if t < bounce else second.sol(t - bounce))[:3]]
            for t in np.arange(0, bounce + 0.2, 0.01)
        ]
        points[4][1:] = [np.nan] * 3
        save(tmp_path / "tracks" / f"{number}.csv", "Timestamp,X,Y,Z", points)
        numbered += [[number, *point] for point in points]
    fitted = fit("flights", tmp_path / "tracks")
    assert fitted["ball"]["drag_kg_m"] == pytest.approx(DRAG, rel=0.01)
    assert fitted["table"]["restitution"] == pytest.approx(RESTITUTION, rel=0.01)
    assert fitted["fit"]["records"] == 5
    together = save(tmp_path / "all.csv", "flight,time_s,x_m,y_m,z_m", numbered)
    assert fit("flights", together, "--force") == fitted


def test_a_wrong_frame_is_repeated_wherever_the_fit_is_used(ttserve, fit, tmp_path):
    times = np.arange(0, 0.3, 0.02)
    x, y, z = fly([0.1, -1, 0.3, 0.3, 4, 1.2], [0, 0, 0]).sol(times)[:3]
    data = save(tmp_path / "y_up.csv", "t,x,y,z", np.column_stack([times, x, z, -y]))
    plan = ["plan", tmp_path / "fitted.json", "--target", 0, 0.8]
    assert fit("flights", data)["ball"]["drag_kg_m"] == pytest.approx(DRAG, rel=0.01)
    assert "warning" not in ttserve(*plan).stderr
    fit("flights", data, "--up", "z", "--force")
    assert "check their units, frame" in ttserve(*plan).stderr


def test_racket_takes_bounces_measured_in_a_plane(fit, tmp_path):
    vx, vz, spin = np.random.default_rng(2).uniform([0, -9, -400], [4, -2, 400], (20, 3)).T
    slip = vx - RADIUS * spin
    lost = slip * (1.6e-3 - 1e-5 * abs(slip)) / MASS
    columns = [vx, vz, spin, vx - lost, -vz * (0.8 + 0.015 * vz), spin + 1.5 * lost / RADIUS]
    header = "v_in_x,v_in_z,spin_before_y,v_out_x,v_out_z,spin_after_y"
    fitted = fit("racket", save(tmp_path / "racket.csv", header, np.column_stack(columns)))
    assert fitted["racket"].pop("measured_speeds_m_s") == [min(-vz), max(-vz)]
    assert list(fitted["racket"].values()) == pytest.approx([0.8, 0.015, 1.6e-3, 1e-5], rel=1e-3)


def test_table_from_speeds_records_the_data_against_the_curve(fit, speeds):
    fitted = fit("table", speeds)
    assert list(fitted["table"].values()) == pytest.approx([0.9, -0.03, 3, 4], rel=1e-2)
    measured, curve, _ = fitted["fit"]["plots"][0]["series"]
    on_curve = np.interp(measured["x"], curve["x"], curve["y"])
    assert on_curve == pytest.approx(measured["y"], abs=1e-3)


def test_drops_from_one_height_give_the_plateau_and_warnings(fit, tmp_path):
    data = save(tmp_path / "drops.csv", "drop_height_m,rebound_height_m", [[0.1, 0.064]] * 6)
    fitted = fit("table", data, "--set", "ball.drag_kg_m=0")
    assert fitted["table"]["restitution"] == pytest.approx(0.8, abs=1e-3)
    assert sum("cannot determine" in warning for warning in fitted["fit"]["warnings"]) == 3


def test_the_rest_of_a_scenario_is_kept_and_fits_can_be_chained(ttserve, fit, speeds, tmp_path):
    fit("table", speeds, "--scenario", "cell", "--set", "table.friction=0.2")
    again = fit("table", speeds, "--scenario", tmp_path / "fitted.json", "--force")
    assert (again["table"]["friction"], again["serve"]["rules"]) == (0.2, "singles")
    assert again["fit"]["constants"][0]["before"] == pytest.approx(0.9, abs=1e-3)
    ttserve("plan", tmp_path / "fitted.json", "--target", -0.2, 0.8)


def test_an_existing_output_is_kept(ttserve, speeds):
    before = speeds.read_text()
    assert "--force" in ttserve("fit", "table", speeds, "-o", speeds, status=2).stderr
    assert speeds.read_text() == before


@pytest.mark.parametrize(
    ("subject", "text", "message"),
    [
        ("table", "a,b\n1,2\n", "drop_height_m"),
        ("table", "drop_height_m,rebound_height_m\n30,24\n", "check its unit"),
        ("table", "drop_height_m,rebound_height_m\n0.3,-0.2\n", "line 2"),
        ("table", "drop_height_m,rebound_height_m\n0.3,0.2\n", "at least 3"),
        ("serves", STATE + "\n0,-1.5,0.3,0,4,0,0,0,0\n", "no measured bounce"),
        ("racket", "v_in_x,v_in_z,v_out_x,v_out_z,spin_before_y\n1,5,1,4,0\n", "opposite signs"),
        ("flights", "t,x,y,z\n1,0,0,1\n0,0,0,1\n", "line 3: the time goes back"),
        ("flights", "t,x,y,z\n0,0,0,1\n8,0,0,1\n", "must be in seconds"),
    ],
)
def test_bad_data_are_named_and_nothing_is_written(ttserve, tmp_path, subject, text, message):
    (tmp_path / "data.csv").write_text(text)
    done = ttserve("fit", subject, "data.csv", "-o", "out.json", cwd=tmp_path, status=2)
    assert message in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["data.csv"]


def test_swapped_columns_get_a_hint(ttserve, tmp_path):
    (tmp_path / "swapped.csv").write_text("speed_before_m_s,speed_after_m_s\n1.8,2\n2.7,3\n3.5,4\n")
    done = ttserve("fit", "table", "swapped.csv", "-o", "fit.json", cwd=tmp_path)
    assert "swapped?" in done.stderr
