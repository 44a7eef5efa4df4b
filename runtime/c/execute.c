/* What joins the estimate, the detector and the clock, while a reference is followed. */
#include "internal.h"

/* In the robot's units: */
#define IMPACT_TIME 0.035 /* for which a foot that has just landed tells the estimator nothing */
#define LIFT_TIME 0.1     /* the same before it lifts, when it is so lightly loaded that it may slide or leave early */
#define STEP_TIME 1.5     /* no stance or flight of a gait is longer */
#define SETTLED 11.0      /* after its last step, the robot is still, and the accelerometer shows its faults best */
#define BEFORE_STEP 0.5   /* from when the clock may run faster, to bring the step forward */
#define PUSH_OFF 2.0      /* before a flight, in which the clock keeps its pace */

/* The stance, under way or else the next, is the last, or a short one that is no push-off for a jump.
 * The accelerometer could not bridge those. */
static int is_believed(const capriole_t *c, span_t stance)
{
    const timing_t *t = &c->timing;
    const double step = STEP_TIME * c->time;
    const int pushes_off = t->flight->begin < stance.end + step && t->flight->end > t->flight->begin + step;
    return isfinite(stance.end) ? stance.end - stance.begin <= step && !pushes_off : isfinite(stance.begin);
}

void capriole_trust(capriole_t *c)
{
    const timing_t *t = &c->timing;
    const double landed_by = t->elapsed - IMPACT_TIME * c->time - c->estimate_age, lifting = t->clock + LIFT_TIME * c->time;
    int settled = 1, believed = 1;
    for (int i = 0; i < 4; i++) {
        c->trust[i] = t->legs[i].phase > CAPRIOLE_LATE && t->legs[i].since < landed_by && lifting < t->legs[i].stance.end;
        settled &= t->elapsed - t->legs[i].since > SETTLED * c->time;
        believed &= is_believed(c, t->legs[i].stance);
    }
    c->by_feet = believed && !settled;
}

int capriole_observe(capriole_t *c, double lead, int advance)
{
    signs_t signs = {.dt = c->dt};
    for (int i = 0; i < 4; i++) {
        signs.knee_rate[i] = c->sensors.qd[3 * i + 2];
        signs.knee_acceleration[i] = c->knee_acceleration[i];
        signs.descent[i] = c->descent[i];
    }
    capriole_record(&c->detector, &signs);
    c->lead = lead;
    if (!advance)
        return 0;
    timing_t *t = &c->timing;
    const int listening = capriole_run_clock(t, c->dt, c->pace);
    int down = 0;
    for (int i = 0; i < 4; i++) {
        const double pushed_for = t->legs[i].phase == CAPRIOLE_LATE ? t->elapsed - t->legs[i].since - lead : -1.0;
        down |= (listening >> i & 1 && capriole_is_down(&c->detector, i, c->knee_lever[i], pushed_for)) << i;
    }
    capriole_shift(t, down, lead);
    return t->landed;
}

void capriole_take_phases(capriole_t *c)
{
    const timing_t *t = &c->timing;
    double next_step = INFINITY; /* or now, if one is under way */
    int standing = 0;
    for (int i = 0; i < 4; i++) {
        const leg_t *leg = &t->legs[i];
        c->phase[i] = leg->phase;
        c->stance_start[i] = leg->stance.begin;
        standing |= leg->phase > CAPRIOLE_LATE;
        next_step = fmin(next_step, leg->phase > CAPRIOLE_LATE ? leg->stance.end : t->clock);
    }
    c->hurry.begin = standing && c->step_timing ? next_step - BEFORE_STEP * c->time : INFINITY;
    c->hurry.end = t->flight->begin - PUSH_OFF * c->time;
}

int capriole_keep_time(capriole_t *c)
{
    c->clock = c->timing.clock;
    if (c->timing.changed)
        capriole_take_phases(c);
    c->may_hurry = c->hurry.begin < c->clock && c->clock < c->hurry.end;
    capriole_track(c);
    return c->timing.changed || !c->timing.elapsed;
}
