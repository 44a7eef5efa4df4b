"""The Unitree Go2's relay: a C program that speaks DDS to the robot. It ships in the bundle."""
