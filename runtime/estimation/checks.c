#include "checks.h"

#include <math.h>
#include <string.h>

#define LARGEST_READING 2000.0 /* of all the values as one vector: far beyond any robot, and NaN fails it too */
#define VALUES ((int)(sizeof(sensors_t) / sizeof(double)))
#define IMU_VALUES (VALUES - 24)

#define SLACK 0.05              /* rad that an angle may change by in a frame, beyond what its rate explains */
#define MAX_ACCELERATION 5000.0 /* rad/s^2, over a time in which no frame came */
#define RATE_JUMP 50.0          /* rad/s in one frame: no landing does that */
#define FROZEN_TIME 0.02        /* s for which a frozen joint's values repeat exactly, at least */
#define FROZEN_TRAVEL 0.15      /* rad that its target must move in that time */

#define JOINT_ACTIVITY 0.3   /* rad/s: the changes in the joints' rates, added up since the IMU's last update */
#define CLIPPED_UPDATES 4    /* with an axis at exactly the largest value that it has shown */
#define LEAST_GYRO_RANGE 1.5 /* rad/s */
#define LEAST_ACC_RANGE 15.0 /* m/s^2 */
#define REVIEW 0.04          /* s over which the gyroscope is compared with the attitude */
#define TURN_ERROR 0.15      /* rad by which the two may differ */
#define TURN_SHARE 0.4       /* of the turn, by which they may differ beyond that */
#define SUSPECT_TURN 0.003   /* rad that a gyroscope must miss, with no change in its values, to be replaced */
#define MISSED_TURN 0.05     /* rad that it must miss to count as failed */
#define DEAD_UPDATES 4       /* the fewest of the attitude's updates in which it must do so */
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

/* A joint whose angle and rate repeat exactly is either still or frozen. It is frozen if its target has moved on, or if
 * its own rate says that it must have moved. */
int capriole_frozen_joints(checks_t *checks, const double *targets, double dt)
{
    int frozen = 0;
    for (int j = 0; j < 12; j++) {
        repeat_t *r = &checks->encoders.repeats[j];
        const double q = checks->mended.q[j], qd = checks->mended.qd[j];
        if (q != r->q || qd != r->qd || !r->time)
            *r = (repeat_t){q, qd, targets[j], 0.0};
        r->time += dt;
        const int left_behind = r->time > FROZEN_TIME && fabs(targets[j] - r->target) > FROZEN_TRAVEL;
        frozen |= (left_behind || (r->time > FROZEN_TIME && fabs(qd) * r->time > SLACK)) << j;
    }
    return frozen;
}

/* ---- The IMU. The stock software repeats its last values when it stops. Repeats alone prove nothing: a slow IMU
 * repeats, and so does a noiseless simulator's while its robot is still. They count only while the joints' rates are
 * changing. ---- */

/* From one attitude to another that is near it, in the trunk's axes. */
static void turn_between(const double from[4], const double to[4], double turn[3])
{
    const double a = from[0], b = from[1], c = from[2], d = from[3], w = to[0], x = to[1], y = to[2], z = to[3];
    const double scale = copysign(2.0, a * w + b * x + c * y + d * z);
    turn[0] = scale * (a * x - b * w - c * z + d * y);
    turn[1] = scale * (a * y + b * z - c * w - d * x);
    turn[2] = scale * (a * z - b * y + c * x - d * w);
}

/* A gyroscope that reads zero or repeats while the attitude moves is dead, and that motion stands in for it. */
static void find_rate(imu_check_t *imu, const sensors_t *now, double age)
{
    const int is_dead = !distance(now->gyro, imu->last.gyro, 3) || !distance(now->gyro, ZEROS, 3);
    double rate[3];
    turn_between(imu->last.quat_wxyz, now->quat_wxyz, rate);
    for (int axis = 0; axis < 3; axis++)
        rate[axis] /= age;
    const int moved = distance(rate, ZEROS, 3) > 1e-6;
    imu->missed_turn = is_dead ? imu->missed_turn + moved * age * distance(rate, now->gyro, 3) : 0.0;
    imu->dead_updates = is_dead ? imu->dead_updates + moved : 0;
    if (imu->missed_turn < SUSPECT_TURN)
        memcpy(imu->rate, now->gyro, sizeof rate);
    else if (moved)
        memcpy(imu->rate, rate, sizeof rate);
    imu->gyro_failed = imu->missed_turn > MISSED_TURN && imu->dead_updates >= DEAD_UPDATES;
}

static void review(imu_check_t *imu, const double attitude[4])
{
    double turned[3];
    turn_between(imu->attitude, attitude, turned);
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

static void watch(imu_check_t *imu, const sensors_t *now, double dt)
{
    const sensors_t *last = &imu->last;
    const double age = imu->age += dt;
    if (!distance((const double *)now + 24, (const double *)last + 24, IMU_VALUES)) {
        imu->activity += distance(now->qd, last->qd, 12);
        imu->held = imu->activity > JOINT_ACTIVITY ? age : 0.0;
        return;
    }
    imu->interval = imu->activity > JOINT_ACTIVITY ? age : 0.0;
    imu->age = imu->activity = imu->held = 0.0;
    const double earlier[3] = {imu->rate[0], imu->rate[1], imu->rate[2]};
    find_rate(imu, now, age);
    for (int axis = 0; axis < 3; axis++) {
        imu->turn[axis] += age * (imu->rate[axis] + earlier[axis]) / 2;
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
        watch(imu, &now, dt);
    } else {
        memcpy(imu->acc, now.acc, sizeof imu->acc);
        memcpy(imu->rate, now.gyro, sizeof imu->rate);
        memcpy(imu->attitude, now.quat_wxyz, sizeof imu->attitude);
    }
    imu->last = checks->mended = now;
    memcpy(checks->mended.gyro, imu->rate, sizeof imu->rate);
    checks->started = 1;
    const int clips = imu->clipped & (GYRO_AXES | ~clipped); /* a clipping accelerometer is only reported, once */
    return checks->encoders.bad_frames || clips || imu->disagreements || imu->gyro_failed || imu->held > patience;
}
