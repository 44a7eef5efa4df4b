/* A plan as the reference. */
#include <stddef.h>

#include "shared.h"

#define BASE_ENTRIES ((int)(offsetof(setpoint_t, q) / sizeof(double)))
#define ENTRIES ((int)(sizeof(setpoint_t) / sizeof(double)))

static const tracking_t TRACKING = {
    .swing_bandwidth = 1.0,
    .late_joint_rate = 0.1, /* more would jerk the leg, which would look like a touchdown */
    .phase_rate_gain = 8.0,
    .waiting_rate = 1.0,
    .follows_feet = 1,
    .predicts_momentum = 1,
};

void capriole_begin_plan(plan_t *p, const segment_t *segments, const tables_t *tables)
{
    p->segments = segments;
    p->most_turn = INFINITY;
    p->state_time = p->last_clock = segments->start;
    *p->io.reference = (reference_t){
        .now = segments->power[0],
        .ahead = segments->power[0],
        .tables = *tables,
        .axes = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}},
        .tracking = TRACKING,
        .leg_odometry = CAPRIOLE_ODOMETRY_BY_SCHEDULE,
    };
}

static int knot_at(const plan_t *p, double time)
{
    int low = 0, high = p->io.reference->tables.knots;
    while (high - low > 1) {
        const int middle = (low + high) / 2;
        if (p->segments[middle].start <= time)
            low = middle;
        else
            high = middle;
    }
    return low;
}

/* Fill `count` entries from `first`, and likewise every `stride` entries after, with their values at `time`. */
static void evaluate(const plan_t *p, double time, int first, int count, int stride, setpoint_t *setpoint)
{
    const segment_t *segment = &p->segments[knot_at(p, time)];
    const double *power = (const double *)segment->power, s = time - segment->start;
    for (int start = first; start < ENTRIES; start += stride)
        for (int i = start; i < start + count; i++)
            ((double *)setpoint)[i] = power[i] + s * (power[ENTRIES + i] + s * power[2 * ENTRIES + i]);
}

/* A swinging leg moves faster when the clock does. Any other is never behind the start of its stance. */
static void retime_leg(const plan_t *p, int leg)
{
    const phases_t *phases = p->io.phases;
    reference_t *r = p->io.reference;
    const double rate = p->io.feedback->phase_rate, start = phases->stance_start[leg];
    r->clearance[leg] = 0.0;
    if (phases->phase[leg] == CAPRIOLE_SWING) {
        r->clearance[leg] = r->now.foot[3 * leg + 2] - p->segments[knot_at(p, start)].power->foot[3 * leg + 2];
        for (int j = 3 * leg; j < 3 * leg + 3; j++) {
            r->ahead.qd[j] *= rate;
            r->ahead.qdd[j] *= rate * rate;
        }
        return;
    }
    if (p->state_time < start)
        evaluate(p, start, BASE_ENTRIES + 3 * leg, 3, 12, &r->now);
    if (phases->clock < start)
        evaluate(p, start + phases->lead, BASE_ENTRIES + 3 * leg, 3, 12, &r->ahead);
}

void capriole_sample_plan(plan_t *p)
{
    reference_t *r = p->io.reference;
    const double clock = p->io.phases->clock, acting = clock + p->io.phases->lead;
    /* The state's time trails the clock, and catches up with one that waits or has ended. */
    const double waited = clock == p->last_clock ? p->io.phases->dt : 0.0;
    p->state_time = clip(p->state_time + waited, clock - p->io.state->age, clock);
    p->last_clock = clock;
    evaluate(p, p->state_time, 0, ENTRIES, ENTRIES, &r->now);
    evaluate(p, acting, 0, ENTRIES, ENTRIES, &r->ahead);
    const setpoint_t *earlier = p->segments[knot_at(p, acting - KNOT_TIME / 2)].power;
    const setpoint_t *later = p->segments[knot_at(p, acting + KNOT_TIME / 2)].power;
    for (int leg = 0; leg < 4; leg++) {
        r->knee_loading[leg] = (later->tau[3 * leg + 2] - earlier->tau[3 * leg + 2]) / KNOT_TIME;
        retime_leg(p, leg);
    }
    r->knot = knot_at(p, acting);
    if (p->io.robot->gravity)
        follow_heading(p, p->segments[knot_at(p, p->io.phases->next_landing + KNOT_TIME / 2)].power);
}
