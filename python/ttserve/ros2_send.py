#!/usr/bin/env python3
"""Sends a goal of `ttserve export --format ros2` with a start time, and says when to launch.

It needs a sourced ROS 2 (Humble or later) and nothing of ttserve, so it may be copied to the
robot's computer. Standard output gets one line of JSON, whose times are those of the ROS clock.
"""

import argparse
import json
import re
import signal
import sys
import threading
from pathlib import Path
from typing import Any, NoReturn

NS_PER_S = 10**9
# A cancel must reach the controller while the arm is still at rest.
CANCEL_MARGIN_S = 0.25
PATIENCE_S = 5.0


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def fail(text: str, status: int) -> NoReturn:
    say(f"ttserve-ros2-send: {text}")
    sys.exit(status)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="ttserve-ros2-send", description=__doc__)
    parser.add_argument("goal", type=Path, help="the file of `ttserve export --format ros2`")
    parser.add_argument("controller", help="the active one of `ros2 control list_controllers`")
    parser.add_argument(
        "--delay", type=float, default=1, metavar="SECONDS", help="until anything starts (1)"
    )
    arguments = parser.parse_args()
    if not 0.1 <= arguments.delay <= 3600:
        parser.error("--delay must be from 0.1 to 3600")
    return arguments


def read_goal(path: Path) -> tuple[dict[str, Any], dict[str, float]]:
    """The message's fields, and the figures in the comments above them."""
    import yaml

    try:
        text = path.read_text(encoding="utf-8-sig")
        fields = yaml.safe_load(text)
        figures = re.findall(r"^# (\w+_s): (-?[\d.]+)\s*$", text, re.MULTILINE)
        times = [point["time_from_start"] for point in fields["trajectory"]["points"]]
        times_s = [time["sec"] + time["nanosec"] / NS_PER_S for time in times]
        notes = {name: float(value) for name, value in figures}
        notes["swing_time_s"] = times_s[0]
        if "end_time_s" in notes and abs(notes["end_time_s"] - times_s[-1]) > 1e-5:
            fail(f"{path} is cut short: it does not end at its end_time_s", 2)
        notes["end_time_s"] = times_s[-1]
    except (OSError, ValueError, LookupError, TypeError, yaml.YAMLError) as error:
        fail(f"{path} is no goal of `ttserve export --format ros2`: {error!r}", 2)
    for warning in re.findall(r"^# (Warning: .*)", text, re.MULTILINE):
        say(warning)
    return fields, notes


def send(node: Any, arguments: argparse.Namespace, fields: Any, notes: dict[str, float]) -> int:
    import rclpy
    from action_msgs.msg import GoalStatus
    from control_msgs.action import FollowJointTrajectory
    from rclpy.action import ActionClient
    from rosidl_runtime_py import set_message_fields

    interrupted = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: interrupted.set())
    action = f"/{arguments.controller.strip('/')}/follow_joint_trajectory"
    client = ActionClient(node, FollowJointTrajectory, action)
    if not client.wait_for_server(timeout_sec=PATIENCE_S):
        fail(f"nothing serves {action}: see `ros2 control list_controllers`", 2)
    goal = FollowJointTrajectory.Goal()
    set_message_fields(goal, fields)
    if interrupted.is_set():
        return 130

    def now_s() -> float:
        return node.get_clock().now().nanoseconds / NS_PER_S

    # The launch may come before the goal's start.
    start_s = now_s() + arguments.delay + max(0, -notes.get("launch_time_s", 0))
    stamp = goal.trajectory.header.stamp
    stamp.sec, stamp.nanosec = divmod(round(start_s * NS_PER_S), NS_PER_S)
    times = {name: start_s + value for name, value in notes.items() if name.endswith("_time_s")}
    answer = client.send_goal_async(goal)
    rclpy.spin_until_future_complete(node, answer, timeout_sec=PATIENCE_S)
    if not answer.done():
        fail(f"{action} does not answer, but it may have the goal: keep clear of the arm", 1)
    handle = answer.result()
    if not handle.accepted:
        fail(f"{action} refuses the goal: is it active, and are these its joints' names?", 1)
    print(json.dumps({"start_time_s": start_s} | notes | times), flush=True)

    result = handle.get_result_async()
    answered_interrupt = False
    while not result.done():
        rclpy.spin_until_future_complete(node, result, timeout_sec=0.02)
        if interrupted.is_set() and not answered_interrupt:
            answered_interrupt = True
            if now_s() < times["swing_time_s"] - CANCEL_MARGIN_S:
                say("Cancelling before the swing. Do not launch.")
                handle.cancel_goal_async()
            else:
                say("The swing runs on, since a cancel stops the arm at once. In danger, E-stop.")
        if not result.done() and now_s() > times["end_time_s"] + PATIENCE_S:
            fail("the goal has not ended in time, and may still run: check the speed scaling", 1)
    ended = result.result()
    if interrupted.is_set():
        return 130
    if ended.status != GoalStatus.STATUS_SUCCEEDED:
        fail(f"the goal failed: {ended.result.error_string or 'it was cancelled'}", 1)
    return 0


def main() -> int:
    arguments = parse_arguments()
    try:
        fields, notes = read_goal(arguments.goal)
        import rclpy
        from rclpy.signals import SignalHandlerOptions
    except ImportError as error:
        fail(f"{error}: source ROS 2's setup.bash, and run this with its Python", 2)
    # With its own handlers rclpy would shut down at Ctrl-C, and nothing could be cancelled.
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    try:
        return send(rclpy.create_node("ttserve_send"), arguments, fields, notes)
    finally:
        rclpy.shutdown()


if __name__ == "__main__":
    sys.exit(main())
