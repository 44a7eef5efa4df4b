/* Bring the encoders and the IMU to one instant.
 *
 * Momentum is a sum of the trunk's rate and the legs', which nearly cancel. If the two are of different ages, swinging
 * a leg shows as momentum that is not there, and a controller that answers it swings the leg further. */
#include <math.h>
#include <string.h>

#include "internal.h"

#define LONGEST_HOLD 0.025 /* s: values that repeat for longer are those of a robot at rest */
#define LOWEST_RANGE 4.0   /* rad/s: no gyroscope clips below this */
#define TORQUE_GAIN 0.4    /* of a filter on the torques, which have the noise of the rates */

enum { IMU = 24, GYRO = 28, ACC = 31, VALUES = 34, WITH_TORQUES = 46 };

static const double *past(const history_t *h, int ticks)
{
    return h->values[(h->newest + HISTORY - ticks) % HISTORY];
}

/* What the motors gave when the newest encoders were read: the PD law, on the command of one loop's delay before. */
static void recall_torques(capriole_t *c, const double *last, double *next)
{
    history_t *h = &c->history;
    memcpy(h->commands[h->newest], c->joints, sizeof *h->commands);
    const int loop = (int)fmin(fmax(round(c->lead / TICK - 1), 0), HISTORY - 1);
    double(*law)[12] = h->commands[(h->newest + HISTORY - loop) % HISTORY];
    for (int j = 0; j < 12; j++) {
        const double asked =
            law[TAU_FF][j] + law[KP][j] * (law[Q_DES][j] - next[j]) + law[KD][j] * (law[QD_DES][j] - next[12 + j]);
        const double torque = fmin(fmax(asked, -c->clamp[j]), c->clamp[j]);
        next[VALUES + j] = last[VALUES + j] + TORQUE_GAIN * (torque - last[VALUES + j]);
    }
}

/* The encoders are interpolated over lost messages, and the IMU is held. */
static void remember(capriole_t *c, int ticks)
{
    history_t *h = &c->history;
    for (int left = ticks; left > 0; left--) {
        const double *last = past(h, 0);
        double *next = h->values[h->newest = (h->newest + 1) % HISTORY];
        for (int i = 0; i < VALUES; i++)
            next[i] = left == 1 ? c->sensors[i] : last[i] + (i < IMU) * (c->sensors[i] - last[i]) / left;
        recall_torques(c, last, next);
    }
}

static int repeats(const double *a, const double *b, int first, int end)
{
    return memcmp(a + first, b + first, (end - first) * sizeof *a) == 0;
}

void forget_history(capriole_t *c)
{
    for (int row = 0; row < HISTORY; row++)
        memcpy(c->history.values[row], c->sensors, sizeof c->sensors);
    memcpy(c->history.imu, c->sensors, sizeof c->sensors);
    c->history.gyro_held = c->history.acc_held = LONGEST_HOLD;
}

void align(capriole_t *c, aligned_t *out)
{
    history_t *h = &c->history;
    remember(c, (int)fmin(fmax(round(c->dt / TICK), 1), HISTORY - 1));
    /* Whichever is the newer is held back: the IMU by whole ticks, so that its samples stay apart. */
    const double age = fmin(fmax(c->imu_age / TICK, 2 - HISTORY), HISTORY - 2);
    const int imu_ticks = age < -0.5 ? (int)round(-age) : 0;
    const double ticks = fmax(age + imu_ticks, 0);
    const double *imu = past(h, imu_ticks), *newer = past(h, (int)ticks), *older = past(h, (int)ticks + 1);
    for (int i = 0; i < WITH_TORQUES; i++)
        out->values[i] = i >= IMU && i < VALUES ? imu[i] : newer[i] + (ticks - (int)ticks) * (older[i] - newer[i]);
    c->estimate_age = ticks * TICK;

    h->gyro_held += c->dt;
    out->fresh = !repeats(imu, h->imu, GYRO, ACC) || h->gyro_held > LONGEST_HOLD;
    if (out->fresh) {
        /* An axis that stays at one large value while the others move is at the end of its range. */
        h->clipped = 0;
        for (int i = GYRO; i < ACC; i++)
            h->clipped |= imu[i] == h->imu[i] && fabs(imu[i]) > LOWEST_RANGE && h->gyro_held <= LONGEST_HOLD;
        h->gyro_held = 0;
    }
    out->clipped = h->clipped;
    /* A held acceleration was integrated as if constant. The next sample makes that up to the trapezoid. */
    out->jolt = 0;
    if (repeats(imu, h->imu, ACC, VALUES))
        h->acc_held += c->dt;
    else {
        const double held = h->acc_held < LONGEST_HOLD ? h->acc_held / c->dt : 0;
        for (int i = ACC; i < VALUES; i++) {
            const double change = imu[i] - h->imu[i];
            out->values[i] += change * held / 2;
            out->jolt += change * change * (1 + held) * (1 + held);
        }
        h->acc_held = 0;
    }
    memcpy(h->imu, imu, sizeof h->imu);
}
