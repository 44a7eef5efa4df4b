/* How the reference gives way to the robot: where it lies, when its steps fall, and how far the legs may leave it. */
#include "tracker.h"

#define LEEWAY 0.9 /* rad that the MPC may take a swinging joint from the reference */
#define FASTEST_PHASE_RATE 1.7
/* In the robot's units: */
#define FLOOR_TIME 0.1       /* over which the feet's places are averaged */
#define MOST_SHIFT 0.15      /* the farthest that the trunk is asked to move over misplaced feet */
#define FLIGHT_SHIFT 0.04    /* the farthest that feet in flight reach for their planned places */
#define SHIFT_SPEED 0.075    /* at which the second of those grows to the first, after a landing */
#define LEAST_LOAD 0.02      /* a standing foot that is given less force than this may have left the ground */
#define BRAKING_RATE 6.0     /* of a joint that nears a bound */
#define STEADY_SPEED 0.09    /* an error in the level velocity beyond this brings the steps forward */
#define LONG_OVERDUE 0.12    /* a foot that is this late has found a drop */
#define PHASE_RATE_TIME 0.05 /* of the filter on the clock's rate */

/* The floor is where the loaded feet find it. Along the floor the plan keeps its place, as far as the trunk can reach
 * that over its feet. In flight the robot cannot move towards it, and feet that reached for it would land badly. */
void find_origin(control_t *c, double origin[3])
{
    const robot_t *robot = c->robot;
    const state_t *state = c->state;
    const setpoint_t *now = &c->reference->now, *ahead = &c->reference->ahead;
    tracker_t *t = &c->tracker;
    double standing = 0.0, mean[3] = {0};
    for (int leg = 0; leg < 4; leg++) {
        double load = 0.0;
        for (int j = 3 * leg; j < 3 * leg + 3; j++)
            load += ahead->normal[j] * (ahead->force[j] + t->extra_force[j]);
        c->feedback->unloaded[leg] = c->phases->phase[leg] == CAPRIOLE_STANCE && load < LEAST_LOAD * robot->weight;
        const double weight = c->phases->contact_weight[leg] * !c->feedback->unloaded[leg];
        standing += weight;
        for (int axis = 0; axis < 3; axis++)
            mean[axis] += weight * (state->body.foot[leg][axis] - now->foot[3 * leg + axis]);
    }
    const double dt = c->phases->dt, gain = dt / (dt + FLOOR_TIME * robot->time);
    for (int axis = 0; axis < (standing ? 3 : state->airborne ? 2 : 0); axis++) {
        const double seen = standing ? mean[axis] / standing : state->q[axis] - now->pose[axis];
        t->misplacement[axis] += gain * (seen - t->misplacement[axis]);
    }
    const double grown =
        fmin(t->most_shift + SHIFT_SPEED * robot->length / robot->time * dt, MOST_SHIFT * robot->length);
    t->most_shift = state->airborne ? FLIGHT_SHIFT * robot->length : grown;
    const double distance = hypot(t->misplacement[0], t->misplacement[1]);
    const double beyond = distance > t->most_shift ? 1.0 - t->most_shift / distance : 0.0;
    for (int axis = 0; axis < 3; axis++)
        origin[axis] = c->reference->tracking.follows_feet * (axis < 2 ? beyond : 1.0) * t->misplacement[axis];
}

/* In the robot's units. */
static double lateness(const control_t *c, int leg)
{
    const phases_t *phases = c->phases;
    return phases->phase[leg] == CAPRIOLE_LATE ? fmax(phases->clock - phases->stance_start[leg], 0.0) / c->robot->time
                                               : 0.0;
}

double sinking_speed(const control_t *c, int leg)
{
    const tracking_t *tracking = &c->reference->tracking;
    const double reach =
        fmin(tracking->reach_speed + tracking->reach_growth * lateness(c, leg), tracking->fastest_reach);
    if (c->phases->phase[leg] != CAPRIOLE_LATE)
        return 0.0;
    return fmax(-c->state->velocity[2], 0.0) + reach * c->robot->length / c->robot->time;
}

/* Accelerations with which each joint still stops within its range, its speed and its leeway from the reference. */
void bound_accelerations(control_t *c)
{
    const robot_t *robot = c->robot;
    const setpoint_t *ahead = &c->reference->ahead;
    problem_t *problem = &c->mpc->problem;
    const stage_t *stage = &problem->tables.stages[problem->knot];
    const double rate = BRAKING_RATE / robot->time;
    for (int j = 0; j < 12; j++) {
        const double angle = problem->state[X_ANGLES + j], speed = problem->state[X_RATES + j];
        const double leeway = stage->balancing && stage->stance[j / 3] ? INFINITY : LEEWAY;
        const double above = clip(robot->upper[j] - ahead->q[j], 0.0, leeway);
        const double below = clip(ahead->q[j] - robot->lower[j], 0.0, leeway);
        const double fastest = fmin(rate / 2 * (above - angle), fmax(robot->top_speed[j] - ahead->qd[j], 0.0));
        const double slowest = fmax(-rate / 2 * (below + angle), fmin(-robot->top_speed[j] - ahead->qd[j], 0.0));
        problem->most[j] = 2 * rate * (fastest - speed) / ACCELERATION_UNIT;
        problem->least[j] = 2 * rate * (slowest - speed) / ACCELERATION_UNIT;
    }
}

/* A robot that has been shoved falls further for as long as it stands on the same feet, so its clock runs faster. */
void set_phase_rate(control_t *c)
{
    const tracking_t *tracking = &c->reference->tracking;
    const double *error = c->mpc->problem.state, dt = c->phases->dt;
    const double speed_error = hypot(error[0], error[1]) * c->robot->time / c->robot->length;
    const double faster = tracking->phase_rate_gain * fmax(speed_error - STEADY_SPEED, 0.0);
    double wanted = c->phases->may_step_sooner ? fmin(1.0 + faster, FASTEST_PHASE_RATE) : 1.0, overdue = 0.0;
    for (int leg = 0; leg < 4; leg++)
        overdue = fmax(overdue, lateness(c, leg));
    if (overdue > LONG_OVERDUE)
        wanted *= tracking->waiting_rate;
    c->feedback->phase_rate += dt / (dt + PHASE_RATE_TIME * c->robot->time) * (wanted - c->feedback->phase_rate);
}
