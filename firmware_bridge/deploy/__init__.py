"""Put a bundle on the robot's computer over ssh: `target.py` is this end, and `target.sh` the other."""
