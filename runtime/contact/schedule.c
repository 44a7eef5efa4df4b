/* The reference's clock, and each leg's place in the contact schedule.
 *
 * A leg that lands early goes to its planned touchdown at once. At the end of a flight the base does too, when all the
 * legs of that landing are down; if none is down in time, the clock waits for the first. While other feet carry the
 * robot the base keeps its time, since those feet cannot skip or stretch their push. */
#include <math.h>

#include "contact.h"

static void set_phase(timing_t *t, leg_t *leg, int phase)
{
    leg->phase = phase;
    t->changed = 1;
}

static void lift(timing_t *t, leg_t *leg, double time)
{
    const double due = leg->stance.begin;
    leg->listening_from = fmax(time + t->swing_share * (due - time), due - t->earliest);
    set_phase(t, leg, CAPRIOLE_SWING);
}

void capriole_start_clock(timing_t *t, const schedule_t *schedule)
{
    t->clock = schedule->begin, t->end = schedule->end, t->period = schedule->period, t->flight = schedule->flights;
    for (int i = 0; i < 4; i++) {
        leg_t *leg = &t->legs[i];
        const span_t *stances = schedule->stances[i];
        *leg = (leg_t){.stances = stances, .stance = *stances, .phase = CAPRIOLE_STANCE, .since = -INFINITY};
        if (leg->stance.begin > t->clock)
            lift(t, leg, t->clock);
    }
    t->elapsed = t->waited = 0.0;
    t->changed = t->landed = 0;
}

int capriole_run_clock(timing_t *t, double dt, double phase_rate)
{
    t->clock = fmin(t->clock + phase_rate * dt, t->end);
    t->elapsed += dt;
    int listening = 0;
    for (int i = 0; i < 4; i++) {
        const leg_t *leg = &t->legs[i];
        listening |= (leg->phase == CAPRIOLE_LATE || (leg->phase == CAPRIOLE_SWING && t->clock >= leg->listening_from))
                     << i;
    }
    return listening;
}

static void land(timing_t *t, int down)
{
    for (int i = 0; i < 4; i++) {
        leg_t *leg = &t->legs[i];
        const int late = leg->phase == CAPRIOLE_LATE;
        if (down >> i & 1 || (late && t->elapsed - leg->since > t->patience)) {
            set_phase(t, leg, late ? CAPRIOLE_STANCE : CAPRIOLE_EARLY);
            leg->since = t->elapsed;
            t->touchdowns[t->landed++] = (touchdown_t){i, leg->stance.begin, t->clock + t->waited};
        }
    }
}

static void shift_base(timing_t *t)
{
    const double landing = t->flight->end;
    int all_down = 1, any_down = 0;
    for (const leg_t *leg = t->legs; leg < t->legs + 4; leg++) {
        all_down &= leg->phase >= CAPRIOLE_EARLY || leg->stance.begin > landing;
        any_down |= leg->phase >= CAPRIOLE_EARLY;
    }
    if (all_down) {
        t->clock = fmax(t->clock, landing);
        t->waited = 0.0;
        t->flight++;
    } else if (t->clock > landing && !any_down) {
        t->waited += t->clock - landing;
        t->clock = landing;
    }
}

void capriole_shift(timing_t *t, int down, double lead)
{
    t->changed = t->landed = 0;
    land(t, down);
    if (t->clock >= t->flight->end || (t->changed && t->clock >= t->flight->begin))
        shift_base(t);
    const double ahead = t->clock + lead;
    for (leg_t *leg = t->legs; leg < t->legs + 4; leg++) {
        const span_t stance = leg->stance;
        if (ahead >= stance.end) {
            leg->stance = t->period ? (span_t){stance.begin + t->period, stance.end + t->period} : *++leg->stances;
            lift(t, leg, stance.end);
        } else if (leg->phase == CAPRIOLE_SWING && ahead >= stance.begin) {
            set_phase(t, leg, CAPRIOLE_LATE);
            leg->since = t->elapsed;
        } else if (leg->phase == CAPRIOLE_EARLY && ahead >= stance.begin)
            set_phase(t, leg, CAPRIOLE_STANCE);
    }
}
