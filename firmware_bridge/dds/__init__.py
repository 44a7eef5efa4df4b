"""What the Go2's relay and the ROS 2 bridge share of Cyclone DDS."""
