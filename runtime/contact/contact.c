#include "contact.h"

#include "../c/common.h"

#define KNEE_BANDWIDTH 150.0 /* 1/s: how fast a leg board may bring a standing knee to its target rate */
#define HIGHEST_GROUND 0.3   /* leg lengths above the planned ground. A knee that jumps higher up has met another leg */
/* Times, in the robot's units: */
#define IMPACT_TIME 0.035 /* after its touchdown, in which a foot has no contact weight */
#define LIFT_TIME 0.1     /* before its lift-off, in which it has none: it is so lightly loaded that it may slide */
#define STEP_TIME 1.5     /* the longest stance or flight of a gait */
#define SETTLED 11.0      /* after the last step. The robot is then still, and the accelerometer shows its biases */
#define BEFORE_STEP 0.5   /* in which the clock may run faster, to bring the step forward */
#define PUSH_OFF 2.0      /* before a flight, in which the clock keeps its rate */

/* The accelerometer can bridge a push-off. It cannot bridge a gait's many short stances, or the last one. */
static int suits_odometry(const contact_t *c, span_t stance)
{
    const span_t *flight = c->timing.flight;
    const double step = STEP_TIME * c->robot->time;
    const int pushes_off = flight->begin < stance.end + step && flight->end > flight->begin + step;
    return isfinite(stance.end) ? stance.end - stance.begin <= step && !pushes_off : isfinite(stance.begin);
}

int capriole_weigh_contacts(contact_t *c)
{
    const timing_t *t = &c->timing;
    const double unit = c->robot->time;
    const double landed_by = t->elapsed - IMPACT_TIME * unit - c->state->age, lifting = t->clock + LIFT_TIME * unit;
    int settled = 1, suitable = 1;
    for (int i = 0; i < 4; i++) {
        const leg_t *leg = &t->legs[i];
        c->phases->contact_weight[i] =
            leg->phase > CAPRIOLE_LATE && leg->since < landed_by && lifting < leg->stance.end;
        settled &= t->elapsed - leg->since > SETTLED * unit;
        suitable &= suits_odometry(c, leg->stance);
    }
    return suitable && !settled;
}

static void take_new_phases(contact_t *c)
{
    const timing_t *t = &c->timing;
    double next_step = INFINITY; /* or now, if one is under way */
    int standing = 0;
    for (int i = 0; i < 4; i++) {
        const leg_t *leg = &t->legs[i];
        c->phases->phase[i] = leg->phase;
        c->phases->stance_start[i] = leg->stance.begin;
        standing |= leg->phase > CAPRIOLE_LATE;
        next_step = fmin(next_step, leg->phase > CAPRIOLE_LATE ? leg->stance.end : t->clock);
    }
    c->phases->next_take_off = t->flight->begin;
    c->phases->next_landing = t->flight->end;
    c->sooner.begin = standing && c->step_timing ? next_step - BEFORE_STEP * c->robot->time : INFINITY;
    c->sooner.end = t->flight->begin - PUSH_OFF * c->robot->time;
}

static void publish_clock(contact_t *c)
{
    const timing_t *t = &c->timing;
    c->phases->clock = t->clock;
    c->phases->changed = t->changed;
    c->phases->may_step_sooner = c->sooner.begin < t->clock && t->clock < c->sooner.end;
}

void capriole_start_contact(contact_t *c, const schedule_t *schedule, int step_timing)
{
    capriole_start_clock(&c->timing, schedule);
    c->step_timing = step_timing;
    take_new_phases(c);
    publish_clock(c);
    capriole_weigh_contacts(c);
}

void capriole_stop_stepping(contact_t *c)
{
    for (int i = 0; i < 4; i++)
        c->timing.legs[i].stance.end = INFINITY;
}

/* The signs of a touchdown. They are from the newest encoders, however old the estimate is. */
static signs_t look_for_ground(const contact_t *c, double dt)
{
    const state_t *state = c->state;
    const double *rates = state->newest.qd;
    signs_t signs = {.dt = dt};
    for (int leg = 0; leg < 4; leg++) {
        for (int axis = 0; axis < 3; axis++) {
            double velocity = state->body.foot_velocity[leg][axis];
            for (int j = 3 * leg; j < 3 * leg + 3; j++)
                velocity += state->body.jacobian[leg][axis][j % 3] * (rates[j] - state->v[V_JOINTS + j]);
            signs.descent[leg] -= c->reference->now.normal[3 * leg + axis] * velocity;
        }
        const int knee = 3 * leg + 2;
        signs.knee_rate[leg] = c->sensors->qd[knee];
        signs.knee_acceleration[leg] = c->phases->phase[leg] == CAPRIOLE_SWING
                                           ? c->reference->ahead.qdd[knee] + c->feedback->extra_acceleration[knee]
                                           : KNEE_BANDWIDTH * (c->command->joints[QD_DES][knee] - rates[knee]);
    }
    return signs;
}

int capriole_detect_contact(contact_t *c, double dt, double lead, int advance)
{
    const signs_t signs = look_for_ground(c, dt);
    capriole_record(&c->detector, &signs);
    c->phases->dt = dt;
    c->phases->lead = lead;
    if (!advance)
        return 0;
    timing_t *t = &c->timing;
    const int listening = capriole_run_clock(t, dt, c->feedback->phase_rate);
    int down = 0;
    for (int i = 0; i < 4; i++) {
        const double pushed_for = t->legs[i].phase == CAPRIOLE_LATE ? t->elapsed - t->legs[i].since - lead : -1.0;
        const double lever = knee_lever(&c->state->body, c->reference->now.normal, i);
        const int in_reach = c->reference->clearance[i] < HIGHEST_GROUND * c->robot->length;
        down |= (listening >> i & 1 && in_reach && capriole_is_down(&c->detector, i, lever, pushed_for)) << i;
    }
    capriole_shift(t, down, lead);
    if (t->changed)
        take_new_phases(c);
    publish_clock(c);
    return t->landed;
}
