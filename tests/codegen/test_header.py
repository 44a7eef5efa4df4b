import numpy as np

from codegen.layout import row_type
from firmware_bridge import messages


def test_the_sensors_struct_is_laid_out_as_the_message():
    sensors = np.arange(float(messages.SENSOR_VALUES)).view(row_type("sensors_t"))[0]
    parts = {"q": "ANGLES", "qd": "RATES", "quat_wxyz": "QUAT_WXYZ", "gyro": "GYRO", "acc": "ACC"}
    for field, part in parts.items():
        assert list(sensors[field]) == list(range(messages.SENSOR_VALUES)[getattr(messages, part)])
    assert list(sensors["qd"][2::3]) == list(range(messages.SENSOR_VALUES)[messages.KNEE_RATES])
