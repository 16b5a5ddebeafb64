"""Passes a ROS 2 topic of geometry_msgs/PointStamped on to `ttserve replay --tracker`.

    python3 tracker_bridge_ros2.py --ros-args -r ball:=/my_tracker/ball

The points must be in ttserve's frame, and stamped with the time of the exposure.
"""

import rclpy
from geometry_msgs.msg import PointStamped
from rclpy.qos import qos_profile_sensor_data
from tracker_bridge import Bridge


def main() -> None:
    rclpy.init()
    node = rclpy.create_node("ttserve_tracker_bridge")
    bridge = Bridge(port=node.declare_parameter("port", 5005).value)

    def pass_on(message: PointStamped) -> None:
        point, stamp = message.point, message.header.stamp
        bridge.send((point.x, point.y, point.z), stamp.sec + stamp.nanosec / 1e9)

    node.create_subscription(PointStamped, "ball", pass_on, qos_profile_sensor_data)
    rclpy.spin(node)


if __name__ == "__main__":
    main()
