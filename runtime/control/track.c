/* From the state and the reference to the error, and to the MPC's problem. */
#include <string.h>

#include "../c/kernels.h"
#include "tracker.h"

void capriole_restart_control(control_t *c)
{
    c->tracker = (tracker_t){.most_shift = INFINITY, .mass.ratio = 1.0};
    *c->feedback = (feedback_t){.phase_rate = 1.0};
}

void capriole_zero_error(control_t *c)
{
    memset(c->tracker.error, 0, sizeof c->tracker.error);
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
        predict_momentum(c);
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
