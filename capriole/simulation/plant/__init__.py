"""The simulated robot: MuJoCo, the leg boards, the motors, the sensors and the guard, behind the relay's messages."""
