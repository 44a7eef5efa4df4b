/* From the clock and the legs' phases to the reference, the error and the MPC's problem. */
#include <math.h>
#include <string.h>

#include "kernels.h"

#define FORCE_LAG 0.015 /* in the robot's time: from a motor's torque to the filtered momentum */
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

/* Returns the knot. */
static int sample(capriole_t *c)
{
    /* The estimate's own time trails the clock, and catches up with one that waits or has ended. */
    const double waited = c->clock == c->last_clock ? c->dt : 0.0;
    const double then = c->then = fmin(fmax(c->then + waited, c->clock - c->estimate_age), c->clock);
    c->last_clock = c->clock;
    evaluate(c, then, 0, ENTRIES, ENTRIES, &c->now);
    evaluate(c, c->clock + c->lead, 0, ENTRIES, ENTRIES, &c->ahead);
    const reference_t *earlier = c->segments[knot_at(c, c->clock + c->lead - KNOT_TIME / 2)].power;
    const reference_t *later = c->segments[knot_at(c, c->clock + c->lead + KNOT_TIME / 2)].power;
    for (int leg = 0; leg < 4; leg++) {
        const int knee = 3 * leg + 2;
        c->knee_loading[leg] = (later->tau[knee] - earlier->tau[knee]) / KNOT_TIME;
        const double start = c->phase[leg] == CAPRIOLE_SWING ? -INFINITY : c->stance_start[leg];
        for (int j = 3 * leg; j < 3 * leg + 3 && c->phase[leg] == CAPRIOLE_SWING; j++) {
            c->ahead.qd[j] *= c->pace;
            c->ahead.qdd[j] *= c->pace * c->pace;
        }
        if (then < start)
            evaluate(c, start, BASE_ENTRIES + 3 * leg, 3, 12, &c->now);
        if (c->clock < start)
            evaluate(c, start + c->lead, BASE_ENTRIES + 3 * leg, 3, 12, &c->ahead);
    }
    return knot_at(c, c->clock + c->lead);
}

/* Corrections of roll and pitch that have been sent, and that the sensors do not show yet, must not be made twice: at
 * a take-off nothing could undo the second. Those of the heading mostly offset lasting errors, and would be cut short. */
static void foresee_spin(capriole_t *c)
{
    const double span = c->estimate_age + c->lead + FORCE_LAG * c->time, *com = c->body.com;
    for (int x = 0, y = 1, z = 2; x < 2; x++, y = 2, z = 0) {
        double moment = 0.0;
        for (int leg = 0; leg < 4; leg++) {
            const double *force = c->extra_force + 3 * leg, *foot = c->body.foot[leg];
            if (c->phase[leg] == CAPRIOLE_STANCE)
                moment += (foot[y] - com[y]) * force[z] - (foot[z] - com[z]) * force[y];
        }
        c->unseen_spin[x] = (c->unseen_spin[x] + moment * c->dt / c->mass) * span / (span + c->dt);
        c->problem.state[3 + x] += c->unseen_spin[x];
    }
}

void capriole_track(capriole_t *c)
{
    problem_t *problem = &c->problem;
    problem->knot = c->walking ? follow_steering(c) : sample(c);
    weigh(c);
    problem->force_scale = c->scale.ratio;

    double origin[3], grounded[4], sinking[4];
    find_origin(c, origin);
    for (int leg = 0; leg < 4; leg++) {
        const int phase = c->phase[leg];
        const double share = phase == CAPRIOLE_EARLY ? c->early_share / c->weight : 0.0;
        grounded[leg] = phase != CAPRIOLE_SWING;
        sinking[leg] = sinking_speed(c, leg);
        problem->late[leg] = phase == CAPRIOLE_LATE;
        for (int axis = 0; axis < 3; axis++)
            problem->early_force[leg][axis] = share * c->ahead.force[3 * leg + axis];
        to_tables(c, problem->early_force[leg], 0);
    }
    const reference_t *now = &c->now;
    CALL(tracking_error,
         IN(c->error, c->q, c->v, c->body.momentum, *c->body.foot_velocity, **c->body.jacobian, now->pose,
            now->momentum, now->q, now->qd, origin, grounded, sinking, c->extra_acceleration, &c->dt),
         OUT(problem->state, c->departure));
    memcpy(c->error, problem->state, sizeof c->error);
    if (!c->walking)
        foresee_spin(c);
    for (int first = 0; first < X_ANGLES; first += 3)
        to_tables(c, problem->state + first, 0);
    bound_accelerations(c);
    set_pace(c);
    balance(c);
}
