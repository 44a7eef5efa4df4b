/* Weigh the robot as it moves: the vertical impulse asked of the legs, over the momentum that came of it.
 *
 * A payload or weak motors would otherwise show at take-off as an error in speed, which flight cannot correct. */
#include <math.h>

#include "internal.h"

#define SETTLING 0.07 /* s after a touchdown, in which forces are not as asked */
#define PRIOR 0.04  /* s of standing for which the model's own mass counts */
#define MEMORY 1.0  /* s */
#define LEAST 0.7
#define MOST 1.4

void weigh(capriole_t *c)
{
    scale_t *scale = &c->scale;
    const double gained = c->body.momentum[2] - scale->last_momentum;
    scale->last_momentum = c->body.momentum[2];

    /* Impacts, and legs that are off schedule, apply forces that nobody asked for. */
    int standing = 0, upset = 0;
    double force = 0.0;
    for (int leg = 0; leg < 4; leg++)
        if (c->phase[leg] == CAPRIOLE_STANCE && c->trust[leg] && c->clock > c->stance_start[leg] + SETTLING) {
            standing++;
            force += c->now.force[3 * leg + 2] + c->extra_force[3 * leg + 2];
        } else
            upset |= c->phase[leg] != CAPRIOLE_SWING || c->now.force[3 * leg + 2] != 0.0;

    if (standing && !upset) {
        const double kept = 1.0 - c->dt / MEMORY;
        scale->asked = kept * scale->asked + scale->ratio * force * c->dt;
        scale->delivered = kept * scale->delivered + gained + c->mass * c->gravity * c->dt;
    }
    const double prior = PRIOR * c->weight;
    scale->ratio = fmin(fmax((scale->asked + prior) / fmax(scale->delivered + prior, prior / 2), LEAST), MOST);
}
