#include "sensors.h"

#include <math.h>
#include <mujoco/mujoco.h>
#include <string.h>

enum { QUAT = 24, GYRO = 28, ACC = 31, VALUES = 34 };

static void to_body(double *result, const double *vector, const double *quat) {
    double inverse[4];
    mju_negQuat(inverse, quat);
    mju_rotVecQuat(result, vector, inverse);
}

static void imu_velocity(const sensor_model *s, const double *qpos, const double *qvel, double *velocity) {
    double circling[3];
    mju_cross(circling, qvel + 3, s->position);
    mju_rotVecQuat(velocity, circling, qpos + 3);
    mju_addTo3(velocity, qvel);
}

static double misread(const sensor_model *s, int i, double value, const double *normal) {
    return s->scale[i] * value + s->bias[i] + s->noise[i] * normal[i];
}

static double corrupt(const sensor_model *s, int i, double value, const double *normal) {
    const double range = i < ACC ? s->gyro_range : s->acc_range;
    return mju_clip(misread(s, i, value, normal), -range, range);
}

/* A complementary filter: it integrates the gyroscope, and turns its vertical towards the accelerometer's. */
static void filter_attitude(const sensor_model *s, double *now, const double *mean_rate, const double *normal) {
    static const double UP[3] = {0, 0, 1};
    double up[3], acc[3], rate[3];
    to_body(up, UP, now + QUAT);
    for (int i = 0; i < 3; i++) acc[i] = corrupt(s, ACC + i, now[ACC + i], normal);
    mju_cross(rate, acc, up);
    for (int i = 0; i < 3; i++) rate[i] = s->levelling * rate[i] + corrupt(s, GYRO + i, mean_rate[i], normal);
    mju_quatIntegrate(now + QUAT, rate, s->tick);
}

static double aged(const sensor_model *s, int i, double age) {
    const int whole = (int)age;
    const double newer = s->history[(s->count - whole) % SENSORS_KEPT][i];
    return newer + (age - whole) * (s->history[(s->count - whole - 1) % SENSORS_KEPT][i] - newer);
}

void sensors_start(sensor_model *s, const double *qpos, const double *qvel, const double *joints) {
    const double support[3] = {0, 0, s->gravity};
    double *now = s->history[0];
    memcpy(now, joints, QUAT * sizeof *now);
    mju_mulQuat(s->orientation, qpos + 3, s->mount);
    mju_copy4(now + QUAT, s->orientation);
    mju_quatIntegrate(now + QUAT, s->bias + QUAT, 1.0);
    to_body(now + GYRO, qvel + 3, s->mount);
    to_body(now + ACC, support, s->orientation);
    for (int row = 1; row < SENSORS_KEPT; row++) memcpy(s->history[row], now, sizeof s->held);
    memcpy(s->held, now, sizeof s->held);
    imu_velocity(s, qpos, qvel, s->velocity);
    s->count = SENSORS_KEPT;
}

void sensors_measure(sensor_model *s, const double *qpos, const double *qvel, const double *joints,
                     const double *normal, double *values) {
    const double *before = s->history[s->count++ % SENSORS_KEPT];
    double *now = s->history[s->count % SENSORS_KEPT], velocity[3], acc[3], mean_rate[3], orientation[4];
    mju_mulQuat(orientation, qpos + 3, s->mount);
    memcpy(now, joints, QUAT * sizeof *now);
    mju_copy4(now + QUAT, before + QUAT);
    to_body(now + GYRO, qvel + 3, s->mount);
    imu_velocity(s, qpos, qvel, velocity);
    for (int i = 0; i < 3; i++) acc[i] = (velocity[i] - s->velocity[i]) / s->tick + (i == 2) * s->gravity;
    to_body(now + ACC, acc, orientation);
    mju_subQuat(mean_rate, orientation, s->orientation);
    mju_scl3(mean_rate, mean_rate, 1 / s->tick);
    filter_attitude(s, now, mean_rate, normal);
    mju_copy4(s->orientation, orientation);
    mju_copy3(s->velocity, velocity);

    for (int i = 0; i < QUAT; i++)
        s->held[i] = s->step[i] * rint(misread(s, i, aged(s, i, s->encoder_lag), normal) / s->step[i]);
    if (--s->due <= 0) {
        for (int i = QUAT; i < VALUES; i++) {
            const double value = aged(s, i, s->imu_lag - s->due);
            s->held[i] = i < GYRO ? value : corrupt(s, i, value, normal);
        }
        mju_normalize4(s->held + QUAT);
        s->due += s->imu_period;
    }
    memcpy(values, s->held, sizeof s->held);
}
