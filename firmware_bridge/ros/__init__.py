"""The bridge between ROS 2 and the robot's bus, which docs/ros.md describes."""
