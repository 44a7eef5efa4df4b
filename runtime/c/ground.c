/* The ground, as a blind robot knows it: where each foot last found it, and whether one has lately tripped. */
#include "walk.h"

#define ROLL_SHARE 0.5 /* of the ground's slope, that the trunk takes up; it takes up all of the pitch */
#define LONGEST_WAIT 0.22 /* of its swing, in which a wary foot only rises */
#define TRIPPING 0.55  /* the last share of a swing, in which a trip is looked for */
#define FOLLOWING 0.5  /* of the way down to a neighbour that has found a drop */
/* In the robot's units: */
#define HIGH_STEP 0.36
#define HIGH_STEP_SPEED 0.45 /* beyond which the motors cannot lift a foot so high, */
#define LOW_STEP_SPEED 0.7   /* and at which they lift it no higher than usual */
#define TRIP 0.1             /* behind its target */
#define UNEVEN 0.11          /* from where the ground was expected */
#define WARY_TIME 8.0
#define FOOT_TIME 0.05 /* of the filters on a standing foot's height, */
#define SWING_TIME 0.1 /* on a swinging one's path, */
#define TRUNK_TIME 0.3 /* and on the trunk's pose */

/* On a slope all four feet rise alike, from one stride to the next. A step raises two at most. */
static double common_rise(const walk_t *w)
{
    double least = INFINITY, most = -INFINITY;
    for (int leg = 0; leg < 4; leg++)
        least = fmin(least, w->rise[leg]), most = fmax(most, w->rise[leg]);
    return w->stepping * (fmax(least, 0) + fmin(most, 0));
}

/* The swinging foot is well behind its target, and slower than the trunk. */
static int has_tripped(const capriole_t *c, int leg)
{
    const walk_t *w = &c->walk;
    if (c->stance_start[leg] - c->clock > TRIPPING * w->swing)
        return 0;
    const double *angles = c->history.samples[c->history.newest].sensors.q;
    const double complex way = turned_by(w->heading) * velocity_at(w, level(w->home[leg]));
    double complex behind = 0;
    for (int j = 3 * leg; j < 3 * leg + 3; j++)
        behind += CMPLX(c->body.jacobian[leg][0][j % 3], c->body.jacobian[leg][1][j % 3]) *
                  (c->joints[Q_DES][j] - c->lead * c->joints[QD_DES][j] - angles[j]);
    return along(way, behind) > TRIP * c->length * size_of(way) &&
           along(way, level(c->body.foot_velocity[leg])) < along(way, way) / 2;
}

/* Returns the height of the ground that the foot is now over. `rise` is expected of every step. */
static double follow_foot(capriole_t *c, int leg, double rise)
{
    walk_t *w = &c->walk;
    const double height = c->body.foot[leg][2], uneven = UNEVEN * c->length;
    if (c->phase[leg] == CAPRIOLE_SWING) {
        const int beside = leg ^ 1;
        const double lower = w->left[leg] + FOLLOWING * (w->ground[beside] - w->left[leg]) - w->ground[leg];
        if (c->phase[beside] != CAPRIOLE_SWING && w->ground[beside] < w->left[beside] + rise - uneven)
            w->ground[leg] += towards(c, SWING_TIME) * fmin(lower, 0);
        if (has_tripped(c, leg))
            w->wary = WARY_TIME * c->time;
        return w->ground[leg] + (w->left[leg] - w->ground[leg]) * fmin((c->stance_start[leg] - c->clock) / w->swing, 1);
    }
    if (c->phase[leg] == CAPRIOLE_LATE)
        w->ground[leg] = fmin(w->ground[leg], height);
    else if (!c->unloaded[leg])
        w->ground[leg] += towards(c, FOOT_TIME) * (height - w->ground[leg]);
    if (!w->stepping)
        w->left[leg] = w->ground[leg], w->rise[leg] = 0;
    else if (fabs(w->ground[leg] - w->left[leg] - rise) > uneven)
        w->wary = WARY_TIME * c->time;
    return w->ground[leg];
}

/* The roll and the pitch that suit feet at these heights. */
static double complex lean_over(const walk_t *w, const double z[4])
{
    const double length = w->home[0][0] - w->home[2][0], width = w->home[1][1] - w->home[0][1];
    return CMPLX(ROLL_SHARE * atan2(z[1] + z[3] - z[0] - z[2], 2 * width), atan2(z[2] + z[3] - z[0] - z[1], 2 * length));
}

static void rest_trunk(capriole_t *c, const double heights[4], double rise)
{
    walk_t *w = &c->walk;
    const double blend = towards(c, TRUNK_TIME), (*feet)[3] = c->stance.feet;
    w->climb += blend * (rise * w->pace / w->period - w->climb);
    w->place[2] += w->climb * c->dt + blend * ((heights[0] + heights[1] + heights[2] + heights[3]) / 4 - w->place[2]);
    const double complex own = level(c->stance.lean) - lean_over(w, (double[]){feet[0][2], feet[1][2], feet[2][2], feet[3][2]});
    store(level(w->lean) + blend * (lean_over(w, heights) + own - level(w->lean)), w->lean);
}

void feel_ground(capriole_t *c)
{
    walk_t *w = &c->walk;
    w->wary = fmax(w->wary - c->dt, 0);
    const double rise = common_rise(w), speed = size_of(level(w->velocity)) * c->time / c->length;
    const double care = w->wary ? fmin(fmax((LOW_STEP_SPEED - speed) / (LOW_STEP_SPEED - HIGH_STEP_SPEED), 0), 1) : 0;
    const double lift = w->step_height + care * (HIGH_STEP * c->length - w->step_height);
    double heights[4];
    for (int leg = 0; leg < 4; leg++) {
        w->lifting[leg] = c->phase[leg] == CAPRIOLE_SWING && !w->swinging[leg];
        w->swinging[leg] = c->phase[leg] == CAPRIOLE_SWING;
        if (w->lifting[leg]) {
            w->rise[leg] = w->ground[leg] - w->left[leg];
            w->left[leg] = w->ground[leg];
            w->ground[leg] += rise;
            w->waits[leg] = care * LONGEST_WAIT;
        }
        heights[leg] = follow_foot(c, leg, rise);
        const double apex = fmax(w->left[leg], w->ground[leg]) + lift;
        w->apex[leg] += (w->lifting[leg] ? 1 : towards(c, SWING_TIME)) * (apex - w->apex[leg]);
    }
    rest_trunk(c, heights, rise);
}

void find_ground(capriole_t *c)
{
    walk_t *w = &c->walk;
    for (int leg = 0; leg < 4; leg++) {
        w->left[leg] = w->ground[leg] = c->body.foot[leg][2];
        w->place[2] += w->ground[leg] / 4;
    }
}
