/* How the plan gives way to the robot: where it lies, when its steps fall, and how far its legs may leave it. */
#include <math.h>

#include "internal.h"

#define LEEWAY 0.9 /* rad that the MPC may take a swinging joint from the plan */
/* In the robot's units: */
#define FLOOR_TIME 0.1     /* over which the feet's places are averaged */
#define LEAN 0.15          /* the farthest that the trunk is asked to lean over misplaced feet, */
#define FLIGHT_LEAN 0.04   /* and that feet in flight reach for their planned places */
#define LEAN_SPEED 0.075   /* at which the one grows to the other after a landing */
#define LEAST_LOAD 0.02    /* a standing foot that is given less force than this may have left the ground, */
#define RETURN_TIME 0.25   /* and is sent back to the floor in this time */
#define REACHING 0.2       /* the speed at which a walking robot's late foot seeks the ground, */
#define REACHING_RATE 1.5  /* which grows at this rate */
#define FASTEST_REACH 0.4
#define BRAKING_RATE 6.0   /* of a joint that nears a bound */
#define STEADY_SPEED 0.09  /* an error in the level velocity beyond this brings the steps forward, */
#define HURRY 8.0          /* by this much for each unit more */
#define WALKING_HURRY 3.0  /* the same for the trot, whose steps are quick already */
#define LONG_OVERDUE 0.12  /* a walking robot's foot that is so late has found a drop, */
#define WAITING_PACE 0.6   /* and the clock slows, so that it has time to stand there */
#define FASTEST_PACE 1.7
#define PACE_TIME 0.05

/* The floor is where the loaded feet find it. Along the floor the plan keeps its place while the trunk can lean to it.
 * In flight the robot cannot move towards that place, and feet that reached for it would land badly. */
void find_origin(capriole_t *c, double origin[3])
{
    double standing = 0.0, mean[3] = {0};
    for (int leg = 0; leg < 4; leg++) {
        double load = 0.0;
        for (int j = 3 * leg; j < 3 * leg + 3; j++)
            load += c->ahead.normal[j] * (c->ahead.force[j] + c->extra_force[j]);
        c->unloaded[leg] = c->phase[leg] == CAPRIOLE_STANCE && load < LEAST_LOAD * c->weight;
        const double weight = c->trust[leg] * !c->unloaded[leg];
        standing += weight;
        for (int axis = 0; axis < 3; axis++)
            mean[axis] += weight * (c->body.foot[leg][axis] - c->now.foot[3 * leg + axis]);
    }
    const int airborne = c->filter.airborne > 0;
    const double blend = c->dt / (c->dt + FLOOR_TIME * c->time);
    for (int axis = 0; axis < (standing ? 3 : airborne ? 2 : 0); axis++) {
        const double seen = standing ? mean[axis] / standing : c->q[axis] - c->now.pose[axis];
        c->misplacement[axis] += blend * (seen - c->misplacement[axis]);
    }
    const double grown = fmin(c->lean + LEAN_SPEED * c->length / c->time * c->dt, LEAN * c->length);
    c->lean = airborne ? FLIGHT_LEAN * c->length : grown;
    const double distance = hypot(c->misplacement[0], c->misplacement[1]);
    const double beyond = distance > c->lean ? 1.0 - c->lean / distance : 0.0;
    for (int axis = 0; axis < 3; axis++)
        origin[axis] = c->walking ? 0.0 : (axis < 2 ? beyond : 1.0) * c->misplacement[axis];
}

static double lateness(const capriole_t *c, int leg)
{
    return c->phase[leg] == CAPRIOLE_LATE ? fmax(c->clock - c->stance_start[leg], 0.0) / c->time : 0.0;
}

double sinking_speed(const capriole_t *c, int leg)
{
    const double reaching = c->walking ? fmin(REACHING + REACHING_RATE * lateness(c, leg), FASTEST_REACH) : 0.0;
    if (c->phase[leg] == CAPRIOLE_LATE)
        return fmax(-c->velocity[2], 0.0) + reaching * c->length / c->time;
    const double height = c->body.foot[leg][2] - c->now.foot[3 * leg + 2] - c->misplacement[2];
    return c->unloaded[leg] ? fmax(height, 0.0) / (RETURN_TIME * c->time) : 0.0;
}

/* Accelerations with which each joint still stops within its range, its speed and its leeway from the plan. */
void bound_accelerations(capriole_t *c)
{
    problem_t *problem = &c->problem;
    const stage_t *stage = &c->stages[problem->knot];
    const double rate = BRAKING_RATE / c->time;
    for (int j = 0; j < 12; j++) {
        const double angle = problem->state[X_ANGLES + j], speed = problem->state[X_RATES + j];
        const double leeway = stage->balancing && stage->stance[j / 3] ? INFINITY : LEEWAY;
        const double above = fmin(fmax(c->upper[j] - c->ahead.q[j], 0.0), leeway);
        const double below = fmin(fmax(c->ahead.q[j] - c->lower[j], 0.0), leeway);
        const double fastest = fmin(rate / 2 * (above - angle), fmax(c->top_speed[j] - c->ahead.qd[j], 0.0));
        const double slowest = fmax(-rate / 2 * (below + angle), fmin(-c->top_speed[j] - c->ahead.qd[j], 0.0));
        problem->most[j] = 2 * rate * (fastest - speed) / ACCELERATION_UNIT;
        problem->least[j] = 2 * rate * (slowest - speed) / ACCELERATION_UNIT;
    }
}

/* A robot that has been shoved falls further for as long as it stands on the same feet, so its clock runs faster. */
void set_pace(capriole_t *c)
{
    const double astray = hypot(c->problem.state[0], c->problem.state[1]) * c->time / c->length;
    const double hurry = (c->walking ? WALKING_HURRY : HURRY) * fmax(astray - STEADY_SPEED, 0.0);
    double wanted = c->may_hurry ? fmin(1.0 + hurry, FASTEST_PACE) : 1.0, overdue = 0.0;
    for (int leg = 0; leg < 4; leg++)
        overdue = fmax(overdue, lateness(c, leg));
    if (c->walking && overdue > LONG_OVERDUE)
        wanted *= WAITING_PACE;
    c->pace += c->dt / (c->dt + PACE_TIME * c->time) * (wanted - c->pace);
}
