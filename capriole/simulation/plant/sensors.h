/* The encoders and the IMU: their age, rate, range and noise, and the IMU's own attitude filter. */
#ifndef CAPRIOLE_SENSORS_H
#define CAPRIOLE_SENSORS_H

enum { SENSORS_KEPT = 64 }; /* ticks of history, which bounds a sensor's age */

typedef struct {
    double tick;                                     /* s */
    double encoder_lag, imu_lag, imu_period;         /* ticks */
    double gyro_range, acc_range;                    /* rad/s, m/s^2 */
    double position[3], mount[4];                    /* of the IMU, in the trunk's axes; `mount` is a wxyz quaternion */
    double gravity;                                  /* m/s^2 */
    double levelling;                                /* rad/s by which 1 m/s^2 across the vertical turns the attitude */
    double scale[34], noise[34], bias[34], step[24]; /* laid out as a sensor message's values */
    double history[SENSORS_KEPT][34], held[34];      /* the newest is at `count` */
    double orientation[4], velocity[3], due;         /* the IMU's true state a tick ago; ticks to its next sample */
    int count;
} sensor_model;

/* Fill the history as if the robot had been in this state for ever. `qpos` and `qvel` begin with the free joint's. */
void sensors_start(sensor_model *s, const double *qpos, const double *qvel, const double *joints);

/* Take in a tick's true state, and write the 34 values of its message. `normal` has 34 standard normal draws. */
void sensors_measure(sensor_model *s, const double *qpos, const double *qvel, const double *joints,
                     const double *normal, double *values);

#endif
