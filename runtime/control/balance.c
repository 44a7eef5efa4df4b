/* Balance on one foot or two. Only gravity turns the robot about them, so that turning shows where its centre of mass
 * truly is. An IMU that is one degree out misplaces it by more than the trunk could make up by moving. */
#include <string.h>

#include "../c/kernels.h"
#include "tracker.h"

/* In the robot's units: */
#define FINDING_RATE 0.7 /* of the offset's observer. At a higher rate, a tall handstand oscillates and falls */
#define SMOOTHING 0.17   /* the time of a filter on the toppling, without which the MPC would shake the legs */

/* Without its part along the line between two feet, in which their forces act too. */
static void keep_across(const double line[2], double vector[2])
{
    const double along =
        (vector[0] * line[0] + vector[1] * line[1]) / fmax(line[0] * line[0] + line[1] * line[1], 1e-9);
    for (int axis = 0; axis < 2; axis++)
        vector[axis] -= along * line[axis];
}

/* Finds the offset, and takes what gravity does not explain of the toppling out of the error's velocity. */
static void observe(control_t *c, const double standing[4], double ball)
{
    balance_t *b = &c->tracker.balance;
    double arm[3] = {0, 0, ball}, line[2] = {0}, feet = 0;
    for (int leg = 0; leg < 4; leg++)
        feet += standing[leg];
    for (int leg = 0, sign = 1; leg < 4; leg++) {
        if (!standing[leg])
            continue;
        for (int axis = 0; axis < 3; axis++)
            arm[axis] += (c->state->body.com[axis] - c->state->body.foot[leg][axis]) / feet;
        for (int axis = 0; axis < 2 && feet == 2; axis++)
            line[axis] += sign * c->state->body.foot[leg][axis];
        sign = -sign;
    }
    const double *h = c->state->body.momentum, turning[2] = {h[4], -h[3]}, rate = FINDING_RATE / c->robot->time;
    double innovation[2], noise[2];
    for (int axis = 0; axis < 2; axis++) {
        const double toppling = (turning[axis] + arm[2] * h[axis] - arm[axis] * h[2]) / c->robot->mass;
        const double gained = c->robot->gravity * (arm[axis] + b->offset[axis]) * c->phases->dt;
        innovation[axis] = c->feedback->balancing ? toppling - b->toppling[axis] : 0.0;
        b->toppling[axis] = toppling - innovation[axis] + gained + 2 * rate * innovation[axis] * c->phases->dt;
        const double unexplained = toppling - b->smooth[axis] - gained;
        noise[axis] = c->feedback->balancing ? unexplained / (1 + c->phases->dt / (SMOOTHING * c->robot->time)) : 0.0;
        b->smooth[axis] = toppling - noise[axis];
    }
    keep_across(line, innovation);
    keep_across(line, noise);
    for (int axis = 0; axis < 2; axis++) {
        b->offset[axis] += rate * rate * innovation[axis] / c->robot->gravity * c->phases->dt;
        c->mpc->problem.state[axis] -= noise[axis] / fmax(arm[2], c->robot->length / 2);
    }
    c->feedback->balancing = 1;
}

void balance(control_t *c)
{
    const stage_t *stage = &c->reference->tables.stages[c->reference->knot];
    /* The model has the ground push at a foot's centre. The momentum about the true contact obeys its equations. */
    c->mpc->problem.state[3] -= stage->ball * c->state->body.momentum[1] / c->robot->mass;
    c->mpc->problem.state[4] += stage->ball * c->state->body.momentum[0] / c->robot->mass;
    if (!stage->balancing || !c->robot->gravity) {
        c->tracker.balance = (balance_t){0};
        c->feedback->balancing = 0;
        return;
    }
    const setpoint_t *now = &c->reference->now;
    double standing[4], arms[4][3], state[NX];
    for (int leg = 0; leg < 4; leg++)
        standing[leg] = stage->stance[leg];
    observe(c, standing, stage->ball);
    memcpy(state, c->mpc->problem.state, sizeof state);
    for (int leg = 0; leg < 4; leg++)
        for (int axis = 0; axis < 3; axis++)
            arms[leg][axis] = c->state->body.foot[leg][axis] - c->state->body.com[axis] -
                              (axis < 2 ? c->tracker.balance.offset[axis] : 0.0);
    CALL(balance_error,
         IN(state, c->state->q, c->state->v, *arms, **c->state->body.jacobian, now->pose, now->twist, now->q, standing),
         OUT(c->mpc->problem.state));
}
