"""Why a test skips."""

NO_PYBULLET = "PyBullet has no wheel past Python 3.11; `pip install pybullet` compiles it"
