"""ttserve-ros2-send, against a stand-in for rclpy that has a clock of its own and no network."""

import importlib.util
import json
import math
import signal
import sys
from types import SimpleNamespace as Bag

import h5py
import pytest

EPOCH_S = 1_700_000_000
SUCCEEDED, CANCELED, ABORTED = 4, 5, 6


class Controller:
    """Plays a goal by its stamp, as joint_trajectory_controller does."""

    def __init__(self, active=True, status=SUCCEEDED, ctrl_c_at_s=float("inf")):
        self.accepted, self.status, self.ctrl_c_at_s = active, status, ctrl_c_at_s
        self.now_s, self.handlers = 0.0, {}

    def modules(self):
        clock = Bag(now=lambda: Bag(nanoseconds=EPOCH_S * 10**9 + round(self.now_s * 1e9)))
        node = Bag(get_clock=lambda: clock)
        action = Bag(Goal=lambda: Bag(trajectory=Bag(header=Bag(stamp=Bag(sec=0, nanosec=0)))))
        return {
            "rclpy": Bag(
                init=lambda **_: None,
                shutdown=lambda: None,
                create_node=lambda _: node,
                spin_until_future_complete=self.spin,
            ),
            "rclpy.action": Bag(ActionClient=self.client),
            "rclpy.signals": Bag(SignalHandlerOptions=Bag(NO=0)),
            "action_msgs.msg": Bag(GoalStatus=Bag(STATUS_SUCCEEDED=SUCCEEDED)),
            "control_msgs.action": Bag(FollowJointTrajectory=action),
            "rosidl_runtime_py": Bag(
                set_message_fields=lambda goal, fields: vars(goal.trajectory).update(
                    fields["trajectory"]
                )
            ),
        }

    def client(self, _node, _type, name):
        self.action = name
        return Bag(wait_for_server=lambda timeout_sec: True, send_goal_async=self.take)

    def take(self, goal):
        stamp, last = goal.trajectory.header.stamp, goal.trajectory.points[-1]["time_from_start"]
        self.start_s = stamp.sec - EPOCH_S + stamp.nanosec / 1e9
        self.end_s = self.start_s + last["sec"] + last["nanosec"] / 1e9
        return Bag(done=lambda: True, result=lambda: self)

    def spin(self, _node, future, timeout_sec):
        if not future.done():
            self.now_s += timeout_sec
        if self.now_s >= self.ctrl_c_at_s:
            self.handlers[signal.SIGINT]()

    def get_result_async(self):
        return Bag(
            done=lambda: self.now_s >= self.end_s,
            result=lambda: Bag(status=self.status, result=Bag(error_string="path tolerance")),
        )

    def cancel_goal_async(self):
        self.status, self.end_s = CANCELED, self.now_s


@pytest.fixture(scope="module")
def goal(ttserve, tmp_path_factory):
    path = tmp_path_factory.mktemp("send") / "goal.yaml"
    ttserve("plan", "cell", "--target", -0.3, 0.9, "-o", path.with_suffix(".h5"))
    ttserve("export", path.with_suffix(".h5"), "--format", "ros2", "--lead-in", 2, "-o", path)
    return path


@pytest.fixture
def send(root, monkeypatch, capsys):
    spec = importlib.util.spec_from_file_location("sender", root / "python/ttserve/ros2_send.py")
    sender = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sender)

    def run(path, controller):
        with monkeypatch.context() as patch:
            for name, module in controller.modules().items():
                patch.setitem(sys.modules, name, module)
            patch.setattr(signal, "signal", controller.handlers.__setitem__)
            patch.setattr(sys, "argv", ["send", str(path), "fr3_arm_controller"])
            with pytest.raises(SystemExit) as ended:
                sys.exit(sender.main())
        return ended.value.code, *capsys.readouterr()

    return run


def test_the_launch_is_timed_by_the_stamp(send, goal):
    controller = Controller()
    status, printed, _ = send(goal, controller)
    assert (status, controller.action) == (0, "/fr3_arm_controller/follow_joint_trajectory")
    assert controller.start_s == pytest.approx(1, abs=1e-6)
    with h5py.File(goal.with_suffix(".h5")) as file:
        hit_s = 1 + 2 + file["methods/default/arm/hit_time_s"][0]
        apex_m = file["methods/default/serve/apex_m"][0]
        hit_z_m = file["methods/default/serve/hit_point_m"][0, 2]
        speed_m_s = file["methods/default/serve/launch_speed_m_s"][0]
    # Up and down against a quadratic drag, with this terminal speed.
    limit_m_s = math.sqrt(9.81 * 2.7e-3 / 3.8e-4)
    fall = math.acosh(math.exp(9.81 * (apex_m - hit_z_m) / limit_m_s**2))
    toss_s = limit_m_s / 9.81 * (math.atan(speed_m_s / limit_m_s) + fall)
    told = json.loads(printed)
    assert told["launch_time_s"] - EPOCH_S == pytest.approx(hit_s - toss_s, abs=1e-5)
    assert told["launch_speed_m_s"] == pytest.approx(speed_m_s, abs=1e-5)


@pytest.mark.parametrize(("at_s", "ends_as"), [(2, CANCELED), (2.9, SUCCEEDED), (3.2, SUCCEEDED)])
def test_ctrl_c_cancels_only_well_before_the_swing(send, goal, at_s, ends_as):
    controller = Controller(ctrl_c_at_s=at_s)
    assert send(goal, controller)[0] == 130
    assert controller.status == ends_as


def test_a_failure_is_named_and_a_refused_goal_times_no_launch(send, goal, tmp_path):
    status, printed, said = send(goal, Controller(active=False))
    assert (status, printed) == (1, "") and "is it active" in said
    status, _, said = send(goal, Controller(status=ABORTED))
    assert status == 1 and "failed: path tolerance" in said
    cut = tmp_path / "cut.yaml"
    cut.write_text(goal.read_text().rpartition("    - positions")[0])
    status, _, said = send(cut, Controller())
    assert status == 2 and "cut short" in said
