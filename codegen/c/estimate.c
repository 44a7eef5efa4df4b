/* From the sensors to the robot's state. */
#include <string.h>

#include "kernels.h"

#define UNKNOWN_FOOT 1.0   /* m^2 */
#define RESTING_SPEED 1e-4 /* (m/s)^2 */

enum { POSITION, VELOCITY, FEET };

void capriole_kinematics(const double *q, const double *v, kinematics_t *body)
{
    CALL(kinematics, IN(q, v), OUT(body->com, body->momentum, *body->foot, *body->foot_velocity, **body->jacobian));
}

void capriole_estimate(capriole_t *c)
{
    const filter_t last = c->filter;
    filter_t *next = &c->filter;
    CALL(estimator,
         IN(*last.mean, *last.covariance, last.bias, last.last_acc, c->sensors, c->heading, c->trust, c->now.normal,
            &c->gravity, &c->dt),
         OUT(*next->mean, *next->covariance, next->bias, next->last_acc, c->q, c->v));
    capriole_kinematics(c->q, c->v, &c->body);

    for (int leg = 0; leg < 4; leg++) {
        const double *normal = c->now.normal + 3 * leg;
        c->knee_lever[leg] = c->descent[leg] = 0.0;
        for (int axis = 0; axis < 3; axis++) {
            c->knee_lever[leg] += normal[axis] * c->body.jacobian[leg][axis][2];
            c->descent[leg] -= normal[axis] * c->body.foot_velocity[leg][axis];
        }
        const double commanded = c->now.qdd[3 * leg + 2] + c->extra_acceleration[3 * leg + 2];
        c->knee_acceleration[leg] = c->phase[leg] == CAPRIOLE_SWING ? commanded : 0.0;
    }
}

void capriole_anchor(capriole_t *c)
{
    const reference_t *start = &c->segments[0].power[0];
    filter_t *filter = &c->filter;
    double position[3];
    CALL(anchor, IN(c->sensors, start->pose, start->q, c->trust, &c->gravity), OUT(c->heading, position));

    memset(filter->covariance, 0, sizeof filter->covariance);
    for (int row = 0; row < 6; row++)
        memcpy(filter->mean[row], position, sizeof position);
    memset(filter->mean[VELOCITY], 0, sizeof position);
    filter->covariance[VELOCITY][VELOCITY] = RESTING_SPEED;
    for (int leg = 0; leg < 4; leg++)
        filter->covariance[FEET + leg][FEET + leg] = UNKNOWN_FOOT;
    c->now = *start;
    memset(c->misplacement, 0, sizeof c->misplacement);
    c->scale = (scale_t){.ratio = 1.0};
    capriole_estimate(c);
}
