/* Balance on one foot or two. Only gravity turns the robot about them, so that turning shows where its centre of mass
 * truly is. An IMU that is one degree out misplaces it by more than the trunk could make up by leaning. */
#include <math.h>
#include <string.h>

#include "kernels.h"

/* In the robot's units: */
#define FINDING_RATE 0.9 /* of the offset's observer */
#define SMOOTHING 0.3    /* time. The MPC answers the least toppling with a large force, and would shake the legs */

/* Without its part along the line between two feet, in which their forces act too. */
static void keep_across(const double line[2], double vector[2])
{
    const double along = (vector[0] * line[0] + vector[1] * line[1]) / fmax(line[0] * line[0] + line[1] * line[1], 1e-9);
    for (int axis = 0; axis < 2; axis++)
        vector[axis] -= along * line[axis];
}

/* Finds the offset, and takes what gravity does not explain of the toppling out of the error's velocity. */
static void observe(capriole_t *c, const double standing[4], double ball)
{
    balance_t *b = &c->balance;
    double arm[3] = {0, 0, ball}, line[2] = {0}, feet = 0;
    for (int leg = 0; leg < 4; leg++)
        feet += standing[leg];
    for (int leg = 0, sign = 1; leg < 4; leg++) {
        if (!standing[leg])
            continue;
        for (int axis = 0; axis < 3; axis++)
            arm[axis] += (c->body.com[axis] - c->body.foot[leg][axis]) / feet;
        for (int axis = 0; axis < 2 && feet == 2; axis++)
            line[axis] += sign * c->body.foot[leg][axis];
        sign = -sign;
    }
    const double *h = c->body.momentum, turning[2] = {h[4], -h[3]}, rate = FINDING_RATE / c->time;
    double news[2], noise[2];
    for (int axis = 0; axis < 2; axis++) {
        const double toppling = (turning[axis] + arm[2] * h[axis] - arm[axis] * h[2]) / c->mass;
        const double gained = c->gravity * (arm[axis] + b->offset[axis]) * c->dt;
        news[axis] = b->under_way ? toppling - b->toppling[axis] : 0.0;
        b->toppling[axis] = toppling - news[axis] + gained + 2 * rate * news[axis] * c->dt;
        noise[axis] = b->under_way ? (toppling - b->smooth[axis] - gained) / (1 + c->dt / (SMOOTHING * c->time)) : 0.0;
        b->smooth[axis] = toppling - noise[axis];
    }
    keep_across(line, news);
    keep_across(line, noise);
    for (int axis = 0; axis < 2; axis++) {
        b->offset[axis] += rate * rate * news[axis] / c->gravity * c->dt;
        c->problem.state[axis] -= noise[axis] / fmax(arm[2], c->length / 2);
    }
    b->under_way = 1;
}

void balance(capriole_t *c)
{
    const stage_t *stage = &c->stages[c->problem.knot];
    /* The model has the ground push at a foot's centre. The momentum about the true contact obeys its equations. */
    c->problem.state[3] -= stage->ball * c->body.momentum[1] / c->mass;
    c->problem.state[4] += stage->ball * c->body.momentum[0] / c->mass;
    if (!stage->balancing || !c->gravity) {
        c->balance = (balance_t){0};
        return;
    }
    double standing[4], arms[4][3], state[NX];
    for (int leg = 0; leg < 4; leg++)
        standing[leg] = stage->stance[leg];
    observe(c, standing, stage->ball);
    memcpy(state, c->problem.state, sizeof state);
    for (int leg = 0; leg < 4; leg++)
        for (int axis = 0; axis < 3; axis++)
            arms[leg][axis] = c->body.foot[leg][axis] - c->body.com[axis] - (axis < 2 ? c->balance.offset[axis] : 0.0);
    CALL(balance_error,
         IN(state, c->q, c->v, *arms, **c->body.jacobian, c->now.pose, c->now.twist, c->now.q, standing),
         OUT(c->problem.state));
}
