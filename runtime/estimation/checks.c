#include "checks.h"

#include <math.h>
#include <string.h>

#define LARGEST_READING 2000.0 /* of all the values as one vector: far beyond any robot, and NaN fails it too */
#define VALUES ((int)(sizeof(sensors_t) / sizeof(double)))
#define IMU_VALUES (VALUES - 24)

#define SLACK 0.05              /* rad that an angle may change by in a frame, beyond what its rate explains */
#define MAX_ACCELERATION 5000.0 /* rad/s^2, over a time in which no frame came */
#define RATE_JUMP 50.0          /* rad/s in one frame: no landing does that */
#define FROZEN_TIME 0.05        /* s for which a frozen leg's six values repeat exactly */
#define FROZEN_TRAVEL 0.15      /* rad that its targets must move in that time */

#define JOINT_ACTIVITY 0.3   /* rad/s: the changes in the joints' rates, added up since the IMU's last update */
#define CLIPPED_UPDATES 4    /* with an axis at exactly the largest value that it has shown */
#define LEAST_GYRO_RANGE 1.5 /* rad/s */
#define LEAST_ACC_RANGE 15.0 /* m/s^2 */
#define REVIEW 0.04          /* s over which the gyroscope is compared with the attitude */
#define TURN_ERROR 0.15      /* rad by which the two may differ */
#define TURN_SHARE 0.4       /* of the turn, by which they may differ beyond that */
#define ACC_SMOOTHING 0.1    /* s */
#define GYRO_AXES 7          /* their bits in `clipped` */

static const double ZEROS[VALUES];

static double distance(const double *a, const double *b, int count)
{
    double square = 0.0;
    for (int i = 0; i < count; i++)
        square += (a[i] - b[i]) * (a[i] - b[i]);
    return sqrt(square);
}

int capriole_read(checks_t *checks, const char *message, int size)
{
    double *values = (double *)&checks->read;
    for (int i = 0; i < VALUES; i++) {
        union { unsigned bits; float number; } value;
        memcpy(&value, message + size - 4 * (VALUES - i), 4);
        value.bits = __builtin_bswap32(value.bits);
        values[i] = value.number;
    }
    const double attitude = distance(checks->read.quat_wxyz, ZEROS, 4);
    if (!(attitude > 0.9 && attitude < 1.1))
        return CAPRIOLE_NO_ATTITUDE;
    if (distance(values, ZEROS, VALUES) < LARGEST_READING)
        return CAPRIOLE_POSSIBLE;
    return distance(values, ZEROS, 24) < LARGEST_READING / 2 ? CAPRIOLE_WILD_IMU : CAPRIOLE_WILD_ENCODERS;
}

/* ---- The encoders. The stock software passes on a frame whose checksum is wrong, and turns a failed transfer into
 * zeros. ---- */

static int jumped_joint(const encoder_check_t *e, const sensors_t *now, double dt)
{
    const double slack = SLACK + MAX_ACCELERATION * dt * dt / 2, rate_jump = RATE_JUMP + MAX_ACCELERATION * dt;
    for (int j = 0; j < 12; j++) {
        const double before = e->good.qd[j], after = now->qd[j], excess = fabs(now->q[j] - e->good.q[j]) - slack;
        if ((excess > 2 * fabs(before) * e->elapsed && excess > 2 * fabs(after) * e->elapsed) ||
            fabs(after - before) > rate_jump)
            return j;
    }
    return -1;
}

/* Joints that cannot be right go on from the last good ones. */
static void mend(encoder_check_t *e, sensors_t *now, double dt, int first)
{
    e->elapsed += dt;
    e->jumped = first ? -1 : jumped_joint(e, now, dt);
    if (e->jumped >= 0 && e->confirmed && e->bad_frames < CAPRIOLE_BAD_FRAMES) {
        e->bad_frames++;
        for (int j = 0; j < 12; j++) {
            now->q[j] = e->good.q[j] + e->elapsed * e->good.qd[j];
            now->qd[j] = e->good.qd[j];
        }
        return;
    }
    e->confirmed = !first && e->jumped < 0;
    e->good = *now;
    e->elapsed = e->bad_frames = 0;
}

int capriole_frozen_leg(checks_t *checks, const double *targets, double dt)
{
    encoder_check_t *e = &checks->encoders;
    if ((e->since_review += dt) < FROZEN_TIME)
        return -1;
    e->since_review = 0.0;
    for (int leg = 0; leg < 4; leg++) {
        const double *q = checks->mended.q + 3 * leg, *qd = checks->mended.qd + 3 * leg;
        const double reading[6] = {q[0], q[1], q[2], qd[0], qd[1], qd[2]}, *target = targets + 3 * leg;
        if (!e->reviewed || distance(reading, e->held[leg], 6)) {
            memcpy(e->held[leg], reading, sizeof reading);
            memcpy(e->first_target[leg], target, sizeof e->first_target[leg]);
        } else if (distance(target, e->first_target[leg], 3) > FROZEN_TRAVEL) {
            return leg;
        }
    }
    e->reviewed = 1;
    return -1;
}

/* ---- The IMU. The stock software repeats its last values when it stops. Repeats alone prove nothing: a slow IMU
 * repeats, and so does a noiseless simulator's while its robot is still. They count only while the joints' rates are
 * changing. ---- */

static void review(imu_check_t *imu, const double attitude[4])
{
    const double a = imu->attitude[0], b = imu->attitude[1], c = imu->attitude[2], d = imu->attitude[3];
    const double w = attitude[0], x = attitude[1], y = attitude[2], z = attitude[3];
    const double scale = copysign(2.0, a * w + b * x + c * y + d * z);
    const double turned[3] = {scale * (a * x - b * w - c * z + d * y), scale * (a * y + b * z - c * w - d * x),
                              scale * (a * z - b * y + c * x - d * w)};
    const double allowed = TURN_ERROR + TURN_SHARE * fmax(distance(turned, ZEROS, 3), distance(imu->turn, ZEROS, 3));
    const int disagree = distance(turned, imu->turn, 3) > allowed && imu->reviewed < 3 * REVIEW;
    imu->disagreements = disagree ? imu->disagreements + 1 : 0;
    memcpy(imu->attitude, attitude, sizeof imu->attitude);
    memset(imu->turn, 0, sizeof imu->turn);
    imu->reviewed = 0.0;
}

static void note_size(imu_check_t *imu, int axis, double size)
{
    if (size < imu->peaks[axis] || size < (axis < 3 ? LEAST_GYRO_RANGE : LEAST_ACC_RANGE))
        return;
    imu->repeats[axis] = size == imu->peaks[axis] ? imu->repeats[axis] + 1 : 1;
    imu->peaks[axis] = size;
    imu->clipped = (imu->clipped & ~(1 << axis)) | (imu->repeats[axis] >= CLIPPED_UPDATES) << axis;
}

static void watch(imu_check_t *imu, const sensors_t *now, const sensors_t *last, double dt)
{
    const double age = imu->age += dt;
    if (!distance((const double *)now + 24, (const double *)last + 24, IMU_VALUES)) {
        imu->activity += distance(now->qd, last->qd, 12);
        imu->held = imu->activity > JOINT_ACTIVITY ? age : 0.0;
        return;
    }
    imu->interval = imu->activity > JOINT_ACTIVITY ? age : 0.0;
    imu->age = imu->activity = imu->held = 0.0;
    for (int axis = 0; axis < 3; axis++) {
        imu->turn[axis] += age * (now->gyro[axis] + last->gyro[axis]) / 2;
        imu->acc[axis] += age / (age + ACC_SMOOTHING) * (now->acc[axis] - imu->acc[axis]);
        note_size(imu, axis, fabs(now->gyro[axis]));
        note_size(imu, 3 + axis, fabs(now->acc[axis]));
    }
    if ((imu->reviewed += age) >= REVIEW)
        review(imu, now->quat_wxyz);
}

int capriole_check(checks_t *checks, double dt, double patience)
{
    imu_check_t *imu = &checks->imu;
    const int clipped = imu->clipped;
    sensors_t now = checks->read;
    mend(&checks->encoders, &now, dt, !checks->started);
    if (checks->started) {
        watch(imu, &now, &checks->mended, dt);
    } else {
        memcpy(imu->acc, now.acc, sizeof imu->acc);
        memcpy(imu->attitude, now.quat_wxyz, sizeof imu->attitude);
    }
    checks->mended = now;
    checks->started = 1;
    const int clips = imu->clipped & (GYRO_AXES | ~clipped); /* a clipping accelerometer is only reported, once */
    return checks->encoders.bad_frames || clips || imu->disagreements || imu->held > patience;
}
