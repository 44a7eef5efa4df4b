/* Bring the encoders and the IMU to one instant.
 *
 * Momentum is a sum of the trunk's rate and the legs', which nearly cancel. If the two are of different ages, swinging
 * a leg shows as momentum that is not there, and a controller that answers it swings the leg further. */
#include <string.h>

#include "../c/common.h"
#include "align.h"

#define LONGEST_HOLD 0.025 /* s: values that repeat for longer are those of a robot at rest, or of a frozen IMU */
#define OVERDUE 1.5        /* times the IMU's last interval, after which it may have frozen */
#define MOVING 1.0         /* rad/s: with a joint as fast as this, the robot is not at rest */
#define BLIND_NOISE 100.0  /* m/s^2 of process noise while it has, so that the feet give the speed */
#define LOWEST_RANGE 4.0   /* rad/s: no gyroscope clips below this */
#define FADE 0.1           /* rad past a joint's range, over which the guard fades its torque out */
#define TORQUE_GAIN 0.7    /* of a filter on the torques, which have the noise of the rates */
#define TURN_MEMORY 0.05   /* s over which a joint's rates are compared with its angles */
#define TRUE_RATES 2e-5    /* rad^2 s: the weight of the prior that the rates are right */
#define MOST_EXCESS 0.2    /* of the rates: more is a broken sensor */

static const sample_t *past(const history_t *h, int ticks)
{
    return &h->samples[(h->newest + HISTORY - ticks) % HISTORY];
}

/* A motor gives less as it nears its top speed, and the guard lets none push a joint far past its range. */
static double delivered(const robot_t *robot, int j, double asked, double q, double qd)
{
    const double speed = asked > 0 ? qd : -qd, overtravel = asked > 0 ? q - robot->upper[j] : robot->lower[j] - q;
    const double faded = robot->clamp[j] * clip(1 - overtravel / FADE, 0, 1);
    const double most = fmin(faded, robot->stall[j] * (1 - speed / robot->top_speed[j]));
    return asked > 0 ? fmin(asked, most) : fmax(asked, -most);
}

/* What the motors gave when the newest encoders were read: the PD law, on the command of one loop's delay before. */
static void recall_torques(estimator_t *e, const sample_t *last, sample_t *next)
{
    history_t *h = &e->history;
    h->commands[h->newest] = e->input.command;
    const int loop = (int)clip(round(e->input.lead / TICK - 1), 0, HISTORY - 1);
    double(*law)[12] = h->commands[(h->newest + HISTORY - loop) % HISTORY].joints;
    const double *q = next->sensors.q, *qd = next->sensors.qd;
    for (int j = 0; j < 12; j++) {
        const double asked =
            law[TAU_FF][j] + law[KP][j] * (law[Q_DES][j] - q[j]) + law[KD][j] * (law[QD_DES][j] - qd[j]);
        const double torque = delivered(e->robot, j, asked, q[j], qd[j]);
        next->tau[j] = last->tau[j] + TORQUE_GAIN * (torque - last->tau[j]);
        next->qdd[j] = last->qdd[j] + TORQUE_GAIN * ((qd[j] - last->sensors.qd[j]) / TICK - last->qdd[j]);
    }
}

/* A drive's rates can be several per cent larger than the change in its angles, and the angles are right. */
static void scale_rates(rate_fit_t *fit, const sensors_t *last, sensors_t *next, int heard)
{
    const double kept = 1 - TICK / TURN_MEMORY;
    for (int j = 0; j < 12 && heard; j++) {
        const double rate = (last->qd[j] * (1 + fit->excess[j % 3]) + next->qd[j]) / 2;
        fit->by_rates[j] = kept * fit->by_rates[j] + rate * TICK;
        fit->by_angles[j] = kept * fit->by_angles[j] + next->q[j] - last->q[j];
        fit->product[j % 3] += fit->by_rates[j] * fit->by_angles[j] * TICK;
        fit->square[j % 3] += fit->by_angles[j] * fit->by_angles[j] * TICK;
    }
    for (int kind = 0; kind < 3; kind++) {
        const double excess = (fit->product[kind] - fit->square[kind]) / (fit->square[kind] + TRUE_RATES);
        fit->excess[kind] = clip(excess, -MOST_EXCESS, MOST_EXCESS);
    }
    for (int j = 0; j < 12; j++)
        next->qd[j] /= 1 + fit->excess[j % 3];
}

/* The encoders are interpolated over lost messages, and the IMU is held. */
static void remember(estimator_t *e, int ticks)
{
    history_t *h = &e->history;
    sensors_t newest = *e->sensors;
    scale_rates(&e->rate_fit, &past(h, 0)->sensors, &newest, ticks == 1);
    for (int left = ticks; left > 0; left--) {
        const sample_t *last = past(h, 0);
        sample_t *next = &h->samples[h->newest = (h->newest + 1) % HISTORY];
        next->sensors = left == 1 ? newest : last->sensors;
        for (int j = 0; j < 12 && left > 1; j++) {
            next->sensors.q[j] += (newest.q[j] - last->sensors.q[j]) / left;
            next->sensors.qd[j] += (newest.qd[j] - last->sensors.qd[j]) / left;
        }
        recall_torques(e, last, next);
    }
}

static void interpolate(const double *newer, const double *older, double share, double out[12])
{
    for (int j = 0; j < 12; j++)
        out[j] = newer[j] + share * (older[j] - newer[j]);
}

static int repeats(const double a[3], const double b[3])
{
    return memcmp(a, b, 3 * sizeof *a) == 0;
}

void forget_history(estimator_t *e)
{
    for (int row = 0; row < HISTORY; row++)
        e->history.samples[row].sensors = *e->sensors;
    e->history.last_imu = *e->sensors;
    e->history.last_imu.gyro[0] = NAN; /* so that the next sample is taken for a new one */
    e->history.gyro_held = e->history.acc_held = LONGEST_HOLD;
}

void align(estimator_t *e, aligned_t *out)
{
    history_t *h = &e->history;
    remember(e, (int)clip(round(e->input.dt / TICK), 1, HISTORY - 1));
    /* Whichever is the newer is held back: the IMU by whole ticks, so that its samples stay apart. */
    const double age = clip(e->input.imu_age / TICK, 2 - HISTORY, HISTORY - 2);
    const int imu_ticks = age < -0.5 ? (int)round(-age) : 0;
    const double ticks = fmax(age + imu_ticks, 0), share = ticks - (int)ticks;
    const sample_t *newer = past(h, (int)ticks), *older = past(h, (int)ticks + 1);
    const sensors_t *imu = &past(h, imu_ticks)->sensors;
    sensors_t *sensors = &out->sample.sensors;
    *sensors = *imu;
    interpolate(newer->sensors.q, older->sensors.q, share, sensors->q);
    interpolate(newer->sensors.qd, older->sensors.qd, share, sensors->qd);
    interpolate(newer->tau, older->tau, share, out->sample.tau);
    interpolate(newer->qdd, older->qdd, share, out->sample.qdd);
    e->state->age = ticks * TICK;
    e->state->newest = past(h, 0)->sensors;

    int moving = 0;
    for (int j = 0; j < 12; j++)
        moving |= fabs(sensors->qd[j]) > MOVING;
    h->gyro_held += e->input.dt;
    out->gyro_fresh = !repeats(imu->gyro, h->last_imu.gyro) || (h->gyro_held > LONGEST_HOLD && !moving);
    if (out->gyro_fresh) {
        /* An axis that stays at one large value while the others move is at the end of its range. */
        h->gyro_clipped = 0;
        for (int axis = 0; axis < 3; axis++) {
            const double rate = imu->gyro[axis];
            h->gyro_clipped |=
                rate == h->last_imu.gyro[axis] && fabs(rate) > LOWEST_RANGE && h->gyro_held <= LONGEST_HOLD;
        }
        h->imu_interval = fmin(h->gyro_held, LONGEST_HOLD);
        h->gyro_held = 0;
    }
    out->gyro_clipped = h->gyro_clipped;
    /* A held acceleration was integrated as if constant. The next sample makes that up to the trapezoid. */
    out->process_noise = 0;
    if (repeats(imu->acc, h->last_imu.acc))
        h->acc_held += e->input.dt;
    else {
        const double held = h->acc_held < LONGEST_HOLD ? h->acc_held / e->input.dt : 0;
        for (int axis = 0; axis < 3; axis++) {
            const double change = imu->acc[axis] - h->last_imu.acc[axis];
            sensors->acc[axis] += change * held / 2;
            out->process_noise += change * change * (1 + held) * (1 + held);
        }
        h->acc_held = 0;
    }
    if (moving && h->gyro_held > OVERDUE * h->imu_interval + 2 * TICK) {
        out->process_noise = BLIND_NOISE * BLIND_NOISE * !e->input.airborne;
        for (int axis = 0; axis < 3; axis++)
            sensors->acc[axis] *= !e->input.airborne;
    }
    h->last_imu = *imu;
}
