/* When to step: the rate at which the plan's clock runs while the robot walks.
 *
 * A robot that has been shoved falls further for as long as it stands on the same feet, so its steps are brought
 * forward. A step is held back while its foot is still on its way to where the MPC wants it. */
#include <math.h>

#include "internal.h"

void set_pace(capriole_t *c)
{
    int standing = 0, swinging = 0;
    double travelling = 0.0;
    for (int leg = 0; leg < 4; leg++) {
        standing += c->phase[leg] == CAPRIOLE_STANCE;
        if (c->phase[leg] != CAPRIOLE_SWING)
            continue;
        swinging++;
        double velocity[2] = {0};
        for (int axis = 0; axis < 2; axis++)
            for (int joint = 0; joint < 3; joint++)
                velocity[axis] += c->body.jacobian[leg][axis][joint] * c->error[NB + 12 + 3 * leg + joint];
        if (c->stance_start[leg] - c->clock < c->T[19])
            travelling = fmax(travelling, hypot(velocity[0], velocity[1]));
    }
    const double astray = hypot(c->problem.state[0], c->problem.state[1]);
    double wanted = 1.0;
    if (c->may_pace && standing)
        wanted = fmin(1.0 + c->T[30] * fmax(astray - c->T[31], 0.0), c->T[32]) / (1.0 + c->T[33] * travelling * (astray > c->T[31]));
    c->pace += c->dt / (c->dt + 0.01) * (wanted - c->pace);
    (void)swinging;
}
