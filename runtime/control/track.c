/* From the state and the reference to the error, and to the MPC's problem. */
#include <string.h>

#include "../c/kernels.h"
#include "tracker.h"

#define FORCE_LAG 0.015 /* the time from a motor's torque to the filtered momentum, in the robot's units */

void capriole_restart_control(control_t *c)
{
    c->tracker = (tracker_t){.most_shift = INFINITY, .mass.ratio = 1.0};
    *c->feedback = (feedback_t){.phase_rate = 1.0};
}

void capriole_zero_error(control_t *c)
{
    memset(c->tracker.error, 0, sizeof c->tracker.error);
}

/* Corrections of roll and pitch that have been sent, and that the sensors do not show yet, must not be made twice: at
 * a take-off nothing could undo the second. Those of the heading mostly offset lasting errors, so they are left out. */
static void predict_angular_momentum(control_t *c)
{
    const kinematics_t *body = &c->state->body;
    const double dt = c->phases->dt, span = c->state->age + c->phases->lead + FORCE_LAG * c->robot->time;
    double *in_transit = c->tracker.momentum_in_transit;
    for (int x = 0, y = 1, z = 2; x < 2; x++, y = 2, z = 0) {
        double moment = 0.0;
        for (int leg = 0; leg < 4; leg++) {
            const double *force = c->tracker.extra_force + 3 * leg, *foot = body->foot[leg];
            if (c->phases->phase[leg] == CAPRIOLE_STANCE)
                moment += (foot[y] - body->com[y]) * force[z] - (foot[z] - body->com[z]) * force[y];
        }
        in_transit[x] = (in_transit[x] + moment * dt / c->robot->mass) * span / (span + dt);
        c->mpc->problem.state[3 + x] += in_transit[x];
    }
}

static void update_error(control_t *c)
{
    const state_t *state = c->state;
    const setpoint_t *now = &c->reference->now;
    double origin[3], grounded[4], sinking[4], last[NX];
    find_origin(c, origin);
    for (int leg = 0; leg < 4; leg++) {
        grounded[leg] = c->phases->phase[leg] != CAPRIOLE_SWING;
        sinking[leg] = sinking_speed(c, leg);
    }
    for (int i = 0; i < NX; i++)
        last[i] = c->tracker.error[i] - (i < X_ANGLES ? 0.0 : c->reference->joint_shift[i - X_ANGLES]);
    CALL(tracking_error,
         IN(last, state->q, state->v, state->body.momentum, *state->body.foot_velocity, **state->body.jacobian,
            now->pose, now->momentum, now->q, now->qd, origin, grounded, sinking, c->feedback->extra_acceleration,
            &c->phases->dt),
         OUT(c->tracker.error, c->feedback->departure));
}

static void pose_problem(control_t *c)
{
    const reference_t *r = c->reference;
    problem_t *problem = &c->mpc->problem;
    problem->tables = r->tables;
    problem->knot = r->knot;
    problem->force_scale = c->tracker.mass.ratio;
    for (int leg = 0; leg < 4; leg++) {
        const int phase = c->phases->phase[leg];
        const double share = phase == CAPRIOLE_EARLY ? c->gains.early_share / c->robot->weight : 0.0;
        problem->late[leg] = phase == CAPRIOLE_LATE;
        for (int axis = 0; axis < 3; axis++)
            problem->early_force[leg][axis] = share * r->ahead.force[3 * leg + axis];
        change_axes(r->axes, problem->early_force[leg], 0);
    }
    memcpy(problem->state, c->tracker.error, sizeof problem->state);
    if (r->tracking.predicts_momentum)
        predict_angular_momentum(c);
    for (int first = 0; first < X_ANGLES; first += 3)
        change_axes(r->axes, problem->state + first, 0);
    bound_accelerations(c);
}

void capriole_track(control_t *c)
{
    estimate_mass(c);
    update_error(c);
    pose_problem(c);
    set_phase_rate(c);
    balance(c);
}
