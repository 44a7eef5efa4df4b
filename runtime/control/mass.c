/* Mass estimation: the vertical impulse that is asked of the legs, over the momentum that comes of it.
 *
 * A payload or weak motors would otherwise show at take-off as an error in speed, which flight cannot correct. */
#include "tracker.h"

#define SETTLING 0.07 /* s after a touchdown, in which forces are not as asked */
#define PRIOR 0.04    /* s of standing for which the model's own mass counts */
#define MEMORY 1.0    /* s */
#define LEAST_RATIO 0.7
#define MOST_RATIO 1.4

void estimate_mass(control_t *c)
{
    const phases_t *phases = c->phases;
    const robot_t *robot = c->robot;
    const double *planned = c->reference->now.force, momentum = c->state->body.momentum[2];
    mass_estimate_t *mass = &c->tracker.mass;
    const double gained = momentum - mass->last_momentum;
    mass->last_momentum = momentum;

    /* Impacts, and legs that are off schedule, apply forces that nobody asked for. */
    int standing = 0, upset = 0;
    double force = 0.0;
    for (int leg = 0; leg < 4; leg++) {
        const int phase = phases->phase[leg], settled = phases->clock > phases->stance_start[leg] + SETTLING;
        if (phase == CAPRIOLE_STANCE && phases->contact_weight[leg] && settled) {
            standing++;
            force += planned[3 * leg + 2] + c->tracker.extra_force[3 * leg + 2];
        } else
            upset |= phase != CAPRIOLE_SWING || planned[3 * leg + 2] != 0.0;
    }
    if (standing && !upset) {
        const double kept = 1.0 - phases->dt / MEMORY;
        mass->asked = kept * mass->asked + mass->ratio * force * phases->dt;
        const double weight = robot->mass * robot->gravity - c->reference->now.learned_wrench[2];
        mass->delivered = kept * mass->delivered + gained + weight * phases->dt;
    }
    const double prior = PRIOR * robot->weight;
    mass->ratio = clip((mass->asked + prior) / fmax(mass->delivered + prior, prior / 2), LEAST_RATIO, MOST_RATIO);
}
