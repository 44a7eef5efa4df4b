/* Which joint readings to believe, and the bounds on one joint's gains, angle and torque. */
#include <math.h>

#include "internal.h"

static const float MAX_ANGLE = 25.0f; /* rad */
static const float MAX_RATE = 200.0f; /* rad/s */
static const double SLACK = 0.05;     /* rad that an angle may change by in a frame, beyond what its rate explains */
static const double MAX_ACCELERATION = 5000.0; /* rad/s^2, over a time in which no frame came */
static const double FADE = 0.1;       /* rad past a joint's range, over which torque outwards fades to nothing */
static const double HEADROOM = 0.01;  /* N m, for the rounding of single precision here and in the leg boards */

static double clamp(double value, double low, double high) { return value < low ? low : value > high ? high : value; }

int guard_is_plausible(const guard_sensors *sensors, int j) {
    const float q = sensors->q[j], qd = sensors->qd[j];
    return q >= -MAX_ANGLE && q <= MAX_ANGLE && qd >= -MAX_RATE && qd <= MAX_RATE; /* false for NaN */
}

/* runtime/estimation/checks.c applies the same test, since a relay passes its readings on as they came. */
void guard_judge_frame(guard_encoders *encoders, const guard_sensors *sensors, int64_t now_us) {
    const guard_sensors *last = &encoders->sensors;
    const double elapsed = 1e-6 * (double)(now_us - encoders->time_us), gap = 1e-6 * (double)(now_us - encoders->step_us);
    int plausible = 1, continuous = 1;
    for (int j = 0; j < GUARD_JOINTS; j++) {
        const double rate = fmax(fabs(sensors->qd[j]), fabs(last->qd[j]));
        const double reach = SLACK + 2 * rate * elapsed + MAX_ACCELERATION * gap * gap / 2;
        plausible &= guard_is_plausible(sensors, j);
        continuous &= fabs(sensors->q[j] - last->q[j]) <= reach;
    }
    encoders->step_us = now_us;
    /* Once the fault has been raised, a steady reading is believed again: the motors may have been zeroed anew. */
    if (plausible && (continuous || !encoders->confirmed || encoders->bad_frames >= GUARD_BAD_FRAMES)) {
        encoders->confirmed = continuous && encoders->time_us != 0;
        encoders->sensors = *sensors;
        encoders->time_us = now_us;
        encoders->bad_frames = 0;
    } else if (encoders->bad_frames < GUARD_BAD_FRAMES) {
        encoders->bad_frames++;
    }
}

void guard_bound_joint(const guard_limits *limits, const guard_sensors *sensors, int j, guard_drive *drive) {
    const double limit = limits->torque[j];
    if (!guard_is_plausible(sensors, j)) {
        /* The torque cannot be worked out, so damp as much as is safe at any speed that the motor reaches. */
        drive->tau_ff[j] = drive->q_des[j] = drive->qd_des[j] = drive->kp[j] = 0.0f;
        drive->kd[j] = (float)clamp((limit - HEADROOM) / limits->qd_max[j], 0.0, limits->damping_kd);
        return;
    }
    const double q = sensors->q[j], qd = sensors->qd[j];
    const double tau_ff = clamp(drive->tau_ff[j], -limit, limit);
    const double q_des = clamp(drive->q_des[j], limits->lower[j], limits->upper[j]);
    const double qd_des = clamp(drive->qd_des[j], -limits->qd_max[j], limits->qd_max[j]);
    const double kp = clamp(drive->kp[j], 0.0, limits->kp_max);
    const double kd = clamp(drive->kd[j], 0.0, limits->kd_max);

    const double torque = tau_ff + kp * (q_des - q) + kd * (qd_des - qd);
    const double size = torque > 0.0 ? torque : -torque;
    const int only_damps = tau_ff == 0.0 && kp == 0.0 && qd_des == 0.0; /* which pushes no joint anywhere */
    const double overtravel = only_damps ? 0.0 : torque > 0.0 ? q - limits->upper[j] : limits->lower[j] - q;
    const double allowed = (limit - HEADROOM) * clamp(1.0 - overtravel / FADE, 0.0, 1.0);
    /* The leg boards go on applying the PD law between our ticks. Scaling the gains with the feed-forward, where
     * trimming the feed-forward alone would do for this instant, keeps the torque from growing fast meanwhile. */
    const double scale = size > allowed ? allowed / size : 1.0;

    drive->tau_ff[j] = (float)(scale * tau_ff);
    drive->q_des[j] = (float)q_des;
    drive->qd_des[j] = (float)qd_des;
    drive->kp[j] = (float)(scale * kp);
    drive->kd[j] = (float)(scale * kd);
}
