/* On level ground a robot lands as well facing one way as another. So when it is going to touch down off the plan's
 * heading, the reference turns with it: legs that swung to make up the difference would not be ready to land. After the
 * landing the trunk turns a little way back over its feet, and steps do the rest. */
#include "shared.h"

#define FLIGHT_TURN 0.03 /* rad of the error at touchdown that the legs are asked to make up in flight */
#define LEVEL_GROUND 0.99 /* the least z of a normal. On a steeper slope, feet that were turned would miss the ground */
#define MOST_TURN 0.15   /* rad by which the trunk is asked to turn over its feet */
/* In the robot's units: */
#define TURN_RATE 0.05     /* at which the first of those grows to the second, after a landing */
#define LONGEST_FLIGHT 5.0 /* over which the heading is predicted */

/* Of the turn from the `planned` attitude to the `actual` one, the part that is about the vertical. */
static double heading_between(const double planned[4], const double actual[4])
{
    const double *a = actual, *p = planned;
    const double w = a[3] * p[3] + a[0] * p[0] + a[1] * p[1] + a[2] * p[2];
    return remainder(2 * atan2(a[2] * p[3] - a[3] * p[2] + a[1] * p[0] - a[0] * p[1], w), 2 * M_PI);
}

/* About the vertical through its trunk. The robot's travel is not turned. */
static void turn_setpoint(setpoint_t *s, double complex turn)
{
    const double complex pivot = level(s->pose);
    turn_attitude(s->pose + Q_ATTITUDE, csqrt(turn));
    store(level(s->momentum + 3) * turn, s->momentum + 3);
    store(level(s->moment) * turn, s->moment);
    store(level(s->learned_wrench) * turn, s->learned_wrench);
    store(level(s->learned_wrench + 3) * turn, s->learned_wrench + 3);
    for (int j = 0; j < 12; j += 3) {
        store(level(s->force + j) * turn, s->force + j);
        store(pivot + (level(s->foot + j) - pivot) * turn, s->foot + j);
    }
}

static int is_level(const setpoint_t *s)
{
    int all = 1;
    for (int leg = 0; leg < 4; leg++)
        all &= s->normal[3 * leg + 2] > LEVEL_GROUND;
    return all;
}

void follow_heading(plan_t *p, const setpoint_t *landing)
{
    reference_t *r = p->io.reference;
    const phases_t *phases = p->io.phases;
    const state_t *state = p->io.state;
    const robot_t *robot = p->io.robot;
    const double error = heading_between(r->now.pose + Q_ATTITUDE, state->q + Q_ATTITUDE);
    const double extra_momentum = state->airborne * (state->body.momentum[5] - r->now.momentum[5]);
    const double to_landing =
        state->airborne ? clip(phases->next_landing - phases->clock, 0.0, LONGEST_FLIGHT * robot->time) : 0.0;
    const double at_landing = error + extra_momentum / robot->yaw_inertia * to_landing;
    const double grown = fmin(p->most_turn + TURN_RATE * phases->dt / robot->time, MOST_TURN);
    p->most_turn = state->airborne ? FLIGHT_TURN : grown;
    if (!is_level(state->airborne ? landing : &r->now))
        p->most_turn = M_PI;
    const double share = 1 - p->most_turn / fmax(fabs(at_landing), p->most_turn);
    const double complex turn = turned_by(share * error);
    store(turn, r->axes[0]);
    store(I * turn, r->axes[1]);
    if (share) {
        turn_setpoint(&r->now, turn);
        turn_setpoint(&r->ahead, turn);
        r->now.momentum[5] += share * extra_momentum;
    }
}
