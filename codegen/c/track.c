/* From the clock and the legs' phases to the reference, the error and the MPC's problem. */
#include <math.h>
#include <string.h>

#include "kernels.h"

#define FLOOR_TIME 0.02 /* s */
#define BASE_ENTRIES ((int)(offsetof(reference_t, q) / sizeof(double)))
#define ENTRIES ((int)(sizeof(reference_t) / sizeof(double)))

static int knot_at(const capriole_t *c, double time)
{
    int low = 0, high = c->knots;
    while (high - low > 1) {
        const int middle = (low + high) / 2;
        if (c->segments[middle].start <= time)
            low = middle;
        else
            high = middle;
    }
    return low;
}

/* Fill `count` entries from `first`, and likewise every `stride` entries after, with their values at `time`. */
static void evaluate(const capriole_t *c, double time, int first, int count, int stride, reference_t *reference)
{
    const segment_t *segment = &c->segments[knot_at(c, time)];
    const double *power = (const double *)segment->power, s = time - segment->start;
    for (int start = first; start < ENTRIES; start += stride)
        for (int i = start; i < start + count; i++)
            ((double *)reference)[i] = power[i] + s * (power[ENTRIES + i] + s * power[2 * ENTRIES + i]);
}

static void sample(capriole_t *c)
{
    evaluate(c, c->clock, 0, ENTRIES, ENTRIES, &c->now);
    evaluate(c, c->clock + c->lead, 0, ENTRIES, ENTRIES, &c->ahead);
    for (int leg = 0; leg < 4; leg++)
        if (c->phase[leg] != CAPRIOLE_SWING && c->clock < c->stance_start[leg]) {
            evaluate(c, c->stance_start[leg], BASE_ENTRIES + 3 * leg, 3, 12, &c->now);
            evaluate(c, c->stance_start[leg] + c->lead, BASE_ENTRIES + 3 * leg, 3, 12, &c->ahead);
        }
}

/* The floor is where the feet find it. Along the floor, the plan keeps its place while the trunk can lean to it. */
static void find_origin(capriole_t *c, double origin[3])
{
    const double standing = c->trust[0] + c->trust[1] + c->trust[2] + c->trust[3];
    const double blend = c->dt / (c->dt + FLOOR_TIME);
    for (int axis = 0; axis < 3 && standing; axis++) {
        double mean = 0.0;
        for (int leg = 0; leg < 4; leg++)
            mean += c->trust[leg] * (c->body.foot[leg][axis] - c->now.foot[3 * leg + axis]) / standing;
        c->misplacement[axis] += blend * (mean - c->misplacement[axis]);
    }
    const double distance = hypot(c->misplacement[0], c->misplacement[1]);
    const double beyond = distance > c->reach ? 1.0 - c->reach / distance : 0.0;
    for (int axis = 0; axis < 3; axis++)
        origin[axis] = (axis < 2 ? beyond : 1.0) * c->misplacement[axis];
}

void capriole_track(capriole_t *c)
{
    sample(c);
    weigh(c);
    problem_t *problem = &c->problem;
    problem->knot = knot_at(c, c->clock + c->lead);

    double origin[3], grounded[4], sinking[4];
    find_origin(c, origin);
    for (int leg = 0; leg < 4; leg++) {
        const int phase = c->phase[leg];
        const double share = phase == CAPRIOLE_EARLY ? c->early_share / c->weight : 0.0;
        grounded[leg] = phase != CAPRIOLE_SWING;
        sinking[leg] = phase == CAPRIOLE_LATE ? fmax(-c->filter.mean[1][2], 0.0) : 0.0;
        problem->late[leg] = phase == CAPRIOLE_LATE;
        for (int axis = 0; axis < 3; axis++)
            problem->early_force[leg][axis] = share * c->ahead.force[3 * leg + axis];
    }
    const reference_t *now = &c->now;
    CALL(tracking_error,
         IN(c->error, c->q, c->v, c->body.momentum, *c->body.foot_velocity, **c->body.jacobian, now->pose,
            now->momentum, now->q, now->qd, origin, grounded, sinking, c->extra_acceleration, &c->dt),
         OUT(problem->state, c->departure));
    memcpy(c->error, problem->state, sizeof c->error);
}
