/* From the sensors to the robot's state. */
#include <math.h>
#include <string.h>

#include "kernels.h"

#define UNKNOWN_FOOT 1.0   /* m^2 */
#define RESTING_SPEED 1e-4 /* (m/s)^2 */

enum { POSITION, VELOCITY, FEET };

void capriole_kinematics(const double *q, const double *v, kinematics_t *body)
{
    CALL(kinematics, IN(q, v), OUT(body->com, body->momentum, *body->foot, *body->foot_velocity, **body->jacobian));
}

/* How much of the gyroscope's news about the angular momentum to believe. In flight the momentum is constant, so the
 * estimate is the mean since take-off, with a bounded memory. */
static double momentum_gain(capriole_t *c, const aligned_t *sensors)
{
    int airborne = 1;
    for (int leg = 0; leg < 4; leg++)
        airborne &= c->phase[leg] <= CAPRIOLE_LATE && !c->trust[leg];
    filter_t *filter = &c->filter;
    filter->airborne = airborne ? filter->airborne + c->dt : 0.0;
    filter->unmeasured += c->dt;
    if (!sensors->fresh || sensors->clipped)
        return 0.0;
    const double aloft = filter->airborne - c->lead - c->estimate_age - c->T[0];
    const double step = filter->unmeasured, memory = fmin(fmax(aloft * c->T[1], c->T[2]), c->T[3]);
    filter->unmeasured = 0.0;
    return step / (step + memory);
}

static void look_for_ground(capriole_t *c)
{
    const double *newest_rates = c->sensors + 12;
    for (int leg = 0; leg < 4; leg++) {
        const double *normal = c->now.normal + 3 * leg;
        c->knee_lever[leg] = c->descent[leg] = 0.0;
        for (int axis = 0; axis < 3; axis++) {
            double velocity = c->body.foot_velocity[leg][axis];
            for (int j = 3 * leg; j < 3 * leg + 3; j++)
                velocity += c->body.jacobian[leg][axis][j % 3] * (newest_rates[j] - c->v[6 + j]);
            c->knee_lever[leg] += normal[axis] * c->body.jacobian[leg][axis][2];
            c->descent[leg] -= normal[axis] * velocity;
        }
        const double commanded = c->ahead.qdd[3 * leg + 2] + c->extra_acceleration[3 * leg + 2];
        const int knee = 3 * leg + 2;
        const double chased = c->T[13] * (c->joints[2][knee] - c->sensors[12 + knee]);
        c->knee_acceleration[leg] = c->phase[leg] == CAPRIOLE_SWING ? commanded : chased;
    }
}

/* An impact is shorter than the accelerometer's samples, and may pass its range. So the velocity is uncertain while
 * feet land, and what they then show of it says nothing about the path that was flown. */
static void allow_for_impacts(capriole_t *c, aligned_t *sensors)
{
    int trusted = 0, landing = 0;
    for (int leg = 0; leg < 4; leg++) {
        trusted += c->trust[leg] > 0;
        landing += c->phase[leg] >= CAPRIOLE_EARLY && c->clock < c->stance_start[leg] + c->T[16];
    }
    if (trusted)
        return;
    sensors->jolt += landing * c->T[15] * c->T[15];
    for (int row = 0; row < 6; row++)
        if (row != VELOCITY)
            c->filter.covariance[row][VELOCITY] = c->filter.covariance[VELOCITY][row] = 0.0;
}

void capriole_estimate(capriole_t *c)
{
    aligned_t sensors;
    align(c, &sensors);
    allow_for_impacts(c, &sensors);
    const double gain = momentum_gain(c, &sensors), believed = sensors.fresh && !sensors.clipped;
    const double rebase = sensors.fresh && sensors.clipped;
    double spin[3], last[7];
    for (int axis = 0; axis < 3; axis++)
        spin[axis] = c->filter.spin[axis] + c->dt * c->now.moment[axis];
    memcpy(last, c->q + 3, 4 * sizeof *last);
    memcpy(last + 4, c->v + 3, 3 * sizeof *last);
    const filter_t old = c->filter;
    filter_t *next = &c->filter;
    CALL(estimator,
         IN(*old.mean, *old.covariance, old.bias, old.heading, spin, last, sensors.values, &sensors.jolt, &gain,
            &believed, &rebase, c->trust, c->now.normal, &c->gravity, &c->dt, c->T + 20),
         OUT(*next->mean, *next->covariance, next->bias, next->heading, next->spin, c->q, c->v, c->velocity));
    capriole_kinematics(c->q, c->v, &c->body);
    look_for_ground(c);
}

void capriole_anchor(capriole_t *c)
{
    const reference_t *start = &c->segments[0].power[0];
    filter_t *filter = &c->filter;
    double position[3];
    CALL(anchor, IN(c->sensors, start->pose, start->twist, start->q, c->trust, &c->gravity),
         OUT(filter->heading, position, filter->mean[VELOCITY]));
    memset(filter->covariance, 0, sizeof filter->covariance);
    for (int row = 0; row < 6; row++)
        if (row != VELOCITY)
            memcpy(filter->mean[row], position, sizeof position);
    filter->covariance[VELOCITY][VELOCITY] = RESTING_SPEED;
    for (int leg = 0; leg < 4; leg++)
        filter->covariance[FEET + leg][FEET + leg] = UNKNOWN_FOOT;
    memcpy(filter->spin, start->momentum + 3, sizeof filter->spin);
    filter->airborne = 0.0;
    c->lean = c->reach;
    c->pace = 1.0;
    c->now = c->ahead = *start;
    memset(c->misplacement, 0, sizeof c->misplacement);
    c->scale = (scale_t){.ratio = 1.0};
    forget_history(c);
    capriole_estimate(c);
}
