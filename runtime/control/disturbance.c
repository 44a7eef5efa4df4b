/* The momentum that the robot is about to gain or lose, beyond what the sensors show.
 *
 * The forces that act are not quite those that are asked for: feet resist turning, a motor is weak, or the centre of
 * mass is not where the model has it. Whatever is left of that at take-off stays for the whole flight. So the
 * unexplained force and moment are estimated, and the MPC is shown the error that they will have made by then. */
#include "tracker.h"

/* In the robot's units: */
#define FORCE_LAG 0.015 /* the time from a motor's torque to the filtered momentum */
#define MEMORY 0.15     /* the time over which the disturbance is averaged */
#define LOOK_AHEAD 0.06 /* the longest time for which it is expected to last. Five times as much is unstable */
#define LEAST_LOAD 0.5  /* a push that is weaker than this says little of it */

#define FADING 0.7 /* of the time until take-off, for which it is expected to last, since it fades with the load */

/* Per unit of mass, about the centre of mass. */
static void wrench_of(const control_t *c, const double forces[12], double wrench[6])
{
    const kinematics_t *body = &c->state->body;
    for (int x = 0, y = 1, z = 2; x < 3; x++, y = z, z = x - 1) {
        wrench[x] = wrench[3 + x] = 0.0;
        for (int leg = 0; leg < 4; leg++) {
            const double *force = forces + 3 * leg, *foot = body->foot[leg];
            const double share = (c->phases->phase[leg] == CAPRIOLE_STANCE) / c->robot->mass;
            wrench[x] += share * force[x];
            wrench[3 + x] += share * ((foot[y] - body->com[y]) * force[z] - (foot[z] - body->com[z]) * force[y]);
        }
    }
}

/* In body weights. It is zero while the forces are not those that were asked for, as in an impact. */
static double steady_load(const control_t *c, double vertical_acceleration)
{
    int steady = !c->feedback->balancing;
    for (int leg = 0; leg < 4; leg++)
        steady &= !is_landing(c->robot, c->phases, leg) && c->phases->phase[leg] != CAPRIOLE_LATE;
    return steady * fmax(vertical_acceleration, 0.0) * c->robot->mass / c->robot->weight;
}

/* The disturbance is fitted as a multiple of the feet's load, by least squares with a fading memory. */
void predict_momentum(control_t *c)
{
    const robot_t *robot = c->robot;
    const phases_t *phases = c->phases;
    const setpoint_t *now = &c->reference->now;
    disturbance_t *d = &c->tracker.disturbance;
    const double dt = phases->dt, delay = c->state->age + phases->lead + FORCE_LAG * robot->time;
    const double kept = 1 - dt / (dt + MEMORY * robot->time);
    const double ahead = clip(FADING * (phases->next_take_off - phases->clock), 0.0, LOOK_AHEAD * robot->time);
    double planned[6], extra[6];
    wrench_of(c, now->force, planned);
    wrench_of(c, c->tracker.extra_force, extra);
    const double load = steady_load(c, planned[2] + extra[2]);
    planned[2] -= robot->gravity;
    d->square = kept * d->square + (1 - kept) * load * load;
    for (int i = 0; i < 6; i++) {
        const double momentum = c->state->body.momentum[i] / robot->mass;
        const double sent = d->in_transit[i] + extra[i] * dt, arrived = sent * dt / (delay + dt);
        const double expected = arrived + (planned[i] + now->learned_wrench[i] / robot->mass) * dt;
        const double unexplained = d->started ? (momentum - d->last_momentum[i] - expected) / dt : 0.0;
        d->in_transit[i] = sent - arrived;
        d->last_momentum[i] = momentum;
        d->product[i] = kept * d->product[i] + (1 - kept) * load * unexplained;
        c->mpc->problem.state[i] += ahead * load * d->product[i] / (d->square + LEAST_LOAD * LEAST_LOAD);
    }
    d->started = 1;
    /* Corrections of roll and pitch that do not show yet must not be made twice: at a take-off nothing could undo the
     * second. The other corrections mostly offset lasting errors, so they are left out. */
    for (int i = 3; i < 5; i++)
        c->mpc->problem.state[i] += d->in_transit[i];
}
