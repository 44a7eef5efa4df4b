/* Walking: how the stride's reference follows the operator, gives way to a shove, and rests on the ground. */
#include <math.h>
#include <string.h>

#include "internal.h"

/* In the robot's units: */
#define T(i) c->walk.tune[i]
#define ACCELERATION T(4)
#define BRAKING T(5)
#define TURN_ACCELERATION T(6)
#define STEERING_TIME T(7)
#define JERK_TIME T(8)
#define GIVING_SPEED T(9)
#define GIVING_TIME T(10)
#define LEASH T(11)
#define TURN_LEASH T(12)
#define POSE_TIME T(13)
#define GROUND_TIME T(14)
#define ROLL_SHARE T(15)
#define PITCH_SHARE T(16)
#define STEP_HEIGHT T(17)
#define HIGH_STEP T(18)
#define TRIP T(19)
#define WARY_TIME T(20)
#define TILT_SHARE T(21)

static double towards(const capriole_t *c, double time)
{
    return c->dt / (c->dt + time * c->time);
}

static double bounded(double value, double most)
{
    return fmin(fmax(value, -most), most);
}

/* Shorten a level vector to `most`. */
static void shorten(double vector[2], double most)
{
    const double length = hypot(vector[0], vector[1]), share = length > most ? most / length : 1;
    vector[0] *= share, vector[1] *= share;
}

/* Of the trunk, in the reference's heading. */
static void attitude_of(const capriole_t *c, double angles[3])
{
    const double x = c->q[3], y = c->q[4], z = c->q[5], w = c->q[6];
    angles[0] = atan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y));
    angles[1] = asin(bounded(2 * (w * y - z * x), 1));
    angles[2] = remainder(atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z)) - c->walk.heading, 2 * M_PI);
}

/* The velocity goes to the operator's at a bounded rate. It is never far from the robot's own: so after a shove the
 * reference is a trot that way, which brakes no harder than friction allows. */
static void steer(capriole_t *c)
{
    walk_t *w = &c->walk;
    const double speed = c->length / c->time, *v = w->velocity;
    double astray[2] = {c->body.momentum[0] / c->mass, c->body.momentum[1] / c->mass}, wanted[2];
    w->shaken = fmax(w->shaken * (1 - towards(c, 8)), (c->departure[1] - T(45)) / T(47));
    const double share = 1 / (1 + w->shaken);
    double steering[3] = {share * c->steering[0], share * c->steering[1], share * c->steering[2]};
    if (w->wary)
        shorten(steering, T(46) * speed);
    turn_about_z(-w->heading, astray);
    for (int axis = 0; axis < 2; axis++) {
        astray[axis] -= v[axis];
        wanted[axis] = (steering[axis] - v[axis]) / (STEERING_TIME * c->time);
    }
    double kept[2] = {astray[0], astray[1]};
    shorten(kept, GIVING_SPEED * speed);
    const int slowing = wanted[0] * v[0] + wanted[1] * v[1] < 0;
    shorten(wanted, (slowing ? BRAKING : ACCELERATION) * speed / c->time);
    for (int axis = 0; axis < 2; axis++) {
        w->speeding[axis] += towards(c, JERK_TIME) * (wanted[axis] - w->speeding[axis]);
        w->velocity[axis] += w->speeding[axis] * c->dt + towards(c, GIVING_TIME) * (astray[axis] - kept[axis]);
    }
    const double turning = (steering[2] - v[2]) / (STEERING_TIME * c->time);
    w->velocity[2] += bounded(turning, TURN_ACCELERATION / (c->time * c->time)) * c->dt;
    if (!w->stepping) {
        memset(w->velocity, 0, sizeof w->velocity);
        memset(w->speeding, 0, sizeof w->speeding);
    }
    w->acceleration[0] = w->speeding[0] - v[2] * v[1];
    w->acceleration[1] = w->speeding[1] + v[2] * v[0];
}

/* Walking, the reference leads the robot on a short leash. Standing, it lies over the feet. */
static void move(capriole_t *c)
{
    walk_t *w = &c->walk;
    double velocity[2] = {w->velocity[0], w->velocity[1]}, angles[3], off[2], slack[2];
    attitude_of(c, angles);
    turn_about_z(w->heading + angles[2], velocity);
    for (int axis = 0; axis < 2; axis++)
        off[axis] = c->q[axis] - w->place[axis] - velocity[axis] * c->dt;
    turn_about_z(w->velocity[2] * c->dt, off);
    w->heading += w->velocity[2] * c->dt;
    angles[2] -= w->velocity[2] * c->dt;
    for (int axis = 0; axis < 2; axis++)
        w->place[axis] = c->q[axis] - (slack[axis] = off[axis]);
    shorten(slack, LEASH * c->length);
    double shift[3] = {off[0] - slack[0], off[1] - slack[1], angles[2] - bounded(angles[2], TURN_LEASH)};

    double misses[4][2], mean[3] = {0}, spread = 0;
    for (int leg = 0; leg < 4; leg++) {
        double home[2] = {w->home[leg][0], w->home[leg][1]};
        turn_about_z(w->heading, home);
        for (int axis = 0; axis < 2; axis++)
            mean[axis] += (misses[leg][axis] = c->body.foot[leg][axis] - w->place[axis] - home[axis]) / 4;
        mean[2] += home[0] * misses[leg][1] - home[1] * misses[leg][0];
        spread += home[0] * home[0] + home[1] * home[1];
    }
    mean[2] /= spread;
    w->misplaced = 0;
    for (int leg = 0; leg < 4; leg++) {
        double home[2] = {w->home[leg][0], w->home[leg][1]};
        turn_about_z(w->heading, home);
        const double miss = hypot(misses[leg][0] - mean[0] + mean[2] * home[1], misses[leg][1] - mean[1] - mean[2] * home[0]);
        w->misplaced = fmax(w->misplaced, miss / c->length);
    }
    for (int axis = 0; axis < 3 && !w->stepping; axis++)
        shift[axis] = towards(c, GROUND_TIME) * mean[axis];
    w->place[0] += shift[0], w->place[1] += shift[1];
    w->heading = remainder(w->heading + shift[2], 2 * M_PI);

    /* The capture point, at which feet would have to stand to stop the robot, from the middle of the feet. */
    const double fall = sqrt(w->height / c->gravity);
    double capture[2];
    for (int axis = 0; axis < 2; axis++) {
        capture[axis] = c->body.com[axis] + fall * c->body.momentum[axis] / c->mass;
        for (int leg = 0; leg < 4; leg++)
            capture[axis] -= c->body.foot[leg][axis] / 4;
    }
    turn_about_z(-w->heading, capture);
    for (int axis = 0; axis < 2; axis++)
        w->toppling[axis] = capture[axis] / fabs(w->home[0][axis] - w->home[3][axis]) * 2;
    w->speed = hypot(c->body.momentum[0], c->body.momentum[1]) / c->mass * c->time / c->length;
}

/* On a slope all four feet rise alike, from one stride to the next. A step raises two at most. */
static double common_rise(const walk_t *w)
{
    double least = INFINITY, most = -INFINITY;
    for (int leg = 0; leg < 4; leg++)
        least = fmin(least, w->rise[leg]), most = fmax(most, w->rise[leg]);
    return fmax(least, 0) + fmin(most, 0);
}

/* It has stopped, well behind its target. */
static int has_tripped(const capriole_t *c, int leg)
{
    const double *angles = c->history.samples[c->history.newest].sensors.q, *v = c->walk.velocity;
    double way[2] = {v[0] - v[2] * c->walk.home[leg][1], v[1] + v[2] * c->walk.home[leg][0]}, behind = 0;
    turn_about_z(c->walk.heading, way);
    for (int j = 3 * leg; j < 3 * leg + 3; j++) {
        const double miss = c->joints[Q_DES][j] - c->lead * c->joints[QD_DES][j] - angles[j];
        behind += (way[0] * c->body.jacobian[leg][0][j % 3] + way[1] * c->body.jacobian[leg][1][j % 3]) * miss;
    }
    const double *velocity = c->body.foot_velocity[leg], speed = hypot(way[0], way[1]);
    return behind > TRIP * c->length * speed && way[0] * velocity[0] + way[1] * velocity[1] < T(28) * speed * speed;
}

static void sample_at(capriole_t *c, double time, double least, reference_t *reference);

/* A foot that stood off its path swings from where it is. Its target stays as it was. */
static void lift_from_here(capriole_t *c, int leg)
{
    walk_t *w = &c->walk;
    double *astray = w->astray[leg];
    astray[0] = astray[1] = 0;
    sample_at(c, c->clock + c->lead, c->lead, &c->ahead);
    const reference_t before = c->ahead;
    for (int axis = 0; axis < 2; axis++)
        astray[axis] = T(29) * (c->body.foot[leg][axis] - c->now.foot[3 * leg + axis] - c->q[axis] + c->now.pose[axis]);
    turn_about_z(-w->heading, astray);
    for (int step = 0; step < 4; step++)
        sample_at(c, c->clock + c->lead, c->lead, &c->ahead);
    for (int j = 3 * leg; j < 3 * leg + 3; j++) {
        c->error[X_ANGLES + j] -= c->ahead.q[j] - before.q[j];
        c->error[X_RATES + j] -= c->ahead.qd[j] - before.qd[j];
    }
}

/* The ground is where each foot last found it. A foot that trips, or finds a step, makes them all lift higher. */
static void feel_ground(capriole_t *c)
{
    walk_t *w = &c->walk;
    const double rise = w->stepping ? common_rise(w) : 0;
    double level[4], highest = -INFINITY;
    w->wary = fmax(w->wary - c->dt, 0);
    const double speed = hypot(w->velocity[0], w->velocity[1]) * c->time / c->length;
    const double wary = w->wary ? fmin(fmax((T(35) - speed) / T(36), 0), 1) : 0;
    const double lift = (STEP_HEIGHT + wary * (HIGH_STEP - STEP_HEIGHT)) * c->length / pow(c->pace, T(37));
    for (int leg = 0; leg < 4; leg++) {
        const double height = c->body.foot[leg][2];
        const int phase = c->phase[leg], last = w->phase[leg];
        if (phase == CAPRIOLE_SWING && last != CAPRIOLE_SWING) {
            w->rise[leg] = w->ground[leg] - w->left[leg];
            w->left[leg] = w->ground[leg];
            w->ground[leg] += rise;
            w->apex[leg] = fmax(w->left[leg], w->ground[leg]) + lift;
            w->waits[leg] = wary * T(27);
            lift_from_here(c, leg);
        } else if (phase == CAPRIOLE_LATE)
            w->ground[leg] = fmin(w->ground[leg], height);
        else if (phase != CAPRIOLE_SWING && !c->unloaded[leg])
            w->ground[leg] += towards(c, T(22)) * (height - w->ground[leg]);
        const int beside = leg ^ 1;
        if (T(32) && phase == CAPRIOLE_SWING && w->ground[beside] < w->left[beside] + rise - T(23) * c->length && c->phase[beside] != CAPRIOLE_SWING)
            w->ground[leg] += towards(c, 0.15) * fmin(w->left[leg] + T(32) * (w->ground[beside] - w->left[leg]) - w->ground[leg], 0);
        w->phase[leg] = phase;
        level[leg] = w->ground[leg];
        if (phase == CAPRIOLE_SWING) {
            level[leg] += (w->left[leg] - w->ground[leg]) * fmin((c->stance_start[leg] - c->clock) / w->swing, 1);
            if (c->stance_start[leg] - c->clock < T(41) * w->swing && has_tripped(c, leg))
                w->wary = WARY_TIME * c->time;
        } else if (fabs(w->ground[leg] - w->left[leg] - rise) > T(23) * c->length)
            w->wary = WARY_TIME * c->time;
        if (!w->stepping)
            w->left[leg] = w->ground[leg], w->rise[leg] = 0;
        highest = fmax(highest, level[leg]);
    }
    for (int leg = 0; leg < 4; leg++) {
        const double apex = fmax(w->left[leg], w->ground[leg]) + lift;
        w->apex[leg] += towards(c, T(24)) * (apex - w->apex[leg]);
    }

    const double length = w->home[0][0] - w->home[2][0], width = w->home[1][1] - w->home[0][1];
    const double slopes[2] = {(level[1] + level[3] - level[0] - level[2]) / 2 / width,
                              (level[2] + level[3] - level[0] - level[1]) / 2 / length};
    const double blend = towards(c, GROUND_TIME);
    w->climb += blend * (rise * w->pace / w->period - w->climb);
    w->place[2] += w->climb * c->dt + blend * ((level[0] + level[1] + level[2] + level[3]) / 4 - w->place[2]);
    w->lean[0] += blend * (ROLL_SHARE * atan(slopes[0]) - w->lean[0]);
    w->lean[1] += blend * (PITCH_SHARE * atan(slopes[1]) - w->lean[1]);
}

/* The axes in which the tables hold: those of the reference's trunk. */
static void set_axes(capriole_t *c)
{
    walk_t *w = &c->walk;
    const double roll = w->lean[0], pitch = w->lean[1];
    const double cr = cos(roll), sr = sin(roll), cp = cos(pitch), sp = sin(pitch);
    const double axes[3][3] = {{cp, 0, -sp}, {sr * sp, cr, sr * cp}, {cr * sp, -sr, cr * cp}};
    memcpy(w->axes, axes, sizeof axes);
    for (int row = 0; row < 3; row++)
        turn_about_z(w->heading, w->axes[row]);
}

void capriole_begin_walk(capriole_t *c)
{
    walk_t *w = &c->walk;
    double angles[3];
    w->heading = 0;
    attitude_of(c, angles);
    w->heading = angles[2], w->lean[0] = angles[0], w->lean[1] = angles[1];
    w->place[0] = c->q[0], w->place[1] = c->q[1];
    w->place[2] = w->climb = w->wary = 0;
    for (int leg = 0; leg < 4; leg++) {
        w->left[leg] = w->ground[leg] = c->body.foot[leg][2];
        w->place[2] += w->ground[leg] / 4;
        w->phase[leg] = CAPRIOLE_STANCE, w->rise[leg] = 0;
        memcpy(w->home[leg], c->stance[leg], sizeof *w->home);
    }
    w->height = c->q[2] - w->place[2];
    memset(w->velocity, 0, sizeof w->velocity);
    memset(w->speeding, 0, sizeof w->speeding);
    memcpy(c->now.q, c->q + Q_JOINTS, sizeof c->now.q);
    memcpy(c->ahead.q, c->now.q, sizeof c->now.q);
}

static void sample_at(capriole_t *c, double time, double least, reference_t *reference)
{
    double since[4];
    for (int leg = 0; leg < 4; leg++) {
        since[leg] = time - c->stance_start[leg];
        if (c->phase[leg] != CAPRIOLE_SWING)
            since[leg] = fmax(since[leg], least);
        else if (since[leg] < -c->walk.swing)
            since[leg] += c->walk.period;
    }
    capriole_stride(&c->walk, since, reference);
}

int follow_steering(capriole_t *c)
{
    walk_t *w = &c->walk;
    w->pace = c->pace;
    for (int leg = 0; leg < 4; leg++)
        for (int axis = 0; axis < 2; axis++)
            w->home[leg][axis] += towards(c, POSE_TIME) * (c->stance[leg][axis] - w->home[leg][axis]);
    w->height += towards(c, POSE_TIME) * (c->stance_height - w->height);
    steer(c);
    move(c);
    feel_ground(c);
    set_axes(c);
    sample_at(c, c->clock - c->estimate_age * c->pace, 0, &c->now);
    sample_at(c, c->clock + c->lead, c->lead, &c->ahead);
    for (int leg = 0; leg < 4; leg++) {
        c->knee_loading[leg] = 0;
        for (int axis = 0; axis < 3 && c->phase[leg] == CAPRIOLE_EARLY; axis++)
            c->ahead.force[3 * leg + axis] = axis == 2 ? c->mass * c->gravity / 3 : 0;
    }

    const int knots = (int)round(w->period / KNOT_TIME), rows = knots + CAPRIOLE_STEPS + 1;
    if (!w->stepping)
        return STRIDES * rows;
    const double since = c->clock + c->lead - c->stance_start[0] + w->period;
    const double speed = w->velocity[0] / c->pace * c->time / c->length / T(25);
    return rows * (int)fmin(fmax(round(speed) + 1, 0), STRIDES - 1) + (int)(since / KNOT_TIME) % knots;
}
