/* A tick of walking: bend the trot's reference, sample it, and choose the stride whose tables are nearest. */
#include <string.h>

#include "walk.h"

#define POSE_TIME 0.6 /* in the robot's units: in which the feet's homes and the trunk's height change */
#define NEWTON_STEPS 2
#define EARLY_LOAD 0.33 /* of the robot's weight: a foot that is down early applies its `early_share` of this */

void capriole_begin_walk(capriole_t *c)
{
    walk_t *w = &c->walk;
    memset(&w->stepping, 0, sizeof *w - offsetof(walk_t, stepping));
    const double x = c->q[3], y = c->q[4], z = c->q[5], s = c->q[6];
    w->heading = heading_of(c->q + Q_ATTITUDE);
    w->lean[0] = atan2(2 * (s * x + y * z), 1 - 2 * (x * x + y * y));
    w->lean[1] = asin(fmin(fmax(2 * (s * y - z * x), -1), 1));
    store(level(c->q), w->place);
    find_ground(c);
    w->height = c->q[2] - w->place[2];
    for (int leg = 0; leg < 4; leg++)
        store((level(c->body.foot[leg]) - level(c->q)) * turned_by(-w->heading), w->home[leg]);
    memcpy(c->now.q, c->q + Q_JOINTS, sizeof c->now.q);
    memcpy(c->ahead.q, c->now.q, sizeof c->now.q);
}

static void take_stance(capriole_t *c)
{
    walk_t *w = &c->walk;
    const double blend = towards(c, POSE_TIME);
    double height = 0;
    for (int leg = 0; leg < 4; leg++) {
        store(level(w->home[leg]) + blend * (level(c->stance.feet[leg]) - level(w->home[leg])), w->home[leg]);
        height -= c->stance.feet[leg][2] / 4;
    }
    w->height += blend * (height - w->height);
}

static void set_axes(walk_t *w)
{
    const double cr = cos(w->lean[0]), sr = sin(w->lean[0]), cp = cos(w->lean[1]), sp = sin(w->lean[1]);
    const double axes[3][3] = {{cp, 0, -sp}, {sr * sp, cr, sr * cp}, {cr * sp, -sr, cr * cp}};
    memcpy(w->axes, axes, sizeof axes);
    for (int row = 0; row < 3; row++)
        store(turned_by(w->heading) * level(axes[row]), w->axes[row]);
}

/* A leg that is not swinging is at least `least` into its stance. */
static void sample(const capriole_t *c, double time, double least, reference_t *reference)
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

/* A foot that stood off its path swings from where it is. That moves its reference, but not its target. */
static void lift_from_here(capriole_t *c)
{
    walk_t *w = &c->walk;
    const reference_t before = c->ahead;
    for (int leg = 0; leg < 4; leg++) {
        const double complex off = level(c->body.foot[leg]) - level(c->now.foot + 3 * leg) - level(c->q) + level(c->now.pose);
        if (w->lifting[leg])
            store(off * turned_by(-w->heading), w->astray[leg]);
    }
    for (int step = 0; step < NEWTON_STEPS; step++)
        sample(c, c->clock + c->lead, c->lead, &c->ahead);
    for (int j = 0; j < 12; j++) {
        c->error[X_ANGLES + j] -= w->lifting[j / 3] * (c->ahead.q[j] - before.q[j]);
        c->error[X_RATES + j] -= w->lifting[j / 3] * (c->ahead.qd[j] - before.qd[j]);
    }
}

static int nearest_knot(const capriole_t *c)
{
    const walk_t *w = &c->walk;
    const int knots = (int)round(w->period / KNOT_TIME), rows = knots + CAPRIOLE_STEPS + 1;
    const int stride = (int)fmin(fmax(round(w->velocity[0] / c->pace / w->speed_gap) + 1, 0), STRIDES - 1);
    const double since = c->clock + c->lead - c->stance_start[0] + w->period;
    return w->stepping ? rows * stride + (int)(since / KNOT_TIME) % knots : rows * STRIDES;
}

int follow_steering(capriole_t *c)
{
    walk_t *w = &c->walk;
    w->pace = c->pace;
    take_stance(c);
    steer(c);
    feel_ground(c);
    set_axes(w);

    int lifting = 0;
    for (int leg = 0; leg < 4; leg++)
        if (w->lifting[leg])
            lifting = 1, store(0, w->astray[leg]);
    sample(c, c->clock - c->estimate_age * c->pace, 0, &c->now);
    sample(c, c->clock + c->lead, c->lead, &c->ahead);
    if (lifting)
        lift_from_here(c);
    for (int leg = 0; leg < 4; leg++) {
        c->knee_loading[leg] = 0;
        if (c->phase[leg] == CAPRIOLE_EARLY)
            memcpy(c->ahead.force + 3 * leg, (double[]){0, 0, EARLY_LOAD * c->mass * c->gravity}, 3 * sizeof(double));
    }
    return nearest_knot(c);
}
