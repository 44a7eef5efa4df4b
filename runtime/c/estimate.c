/* From the sensors to the robot's state. */
#include <math.h>
#include <string.h>

#include "kernels.h"

#define UNKNOWN_FOOT 1.0   /* m^2 */
#define RESTING_SPEED 1e-4 /* (m/s)^2 */
#define IMPACT 9.0         /* m/s^2 of acceleration that the samples may miss, for each foot that lands */
#define CHASING 150.0      /* 1/s: how fast a leg board may bring a knee to its target rate */
#define MOST_DRIFT 0.3     /* m/s^2 by which the accelerometer may be wrong in flight */
#define BALANCING 17.0     /* m/s^2 that the samples count as missing in a balance, whose feet tell its speed better */
/* In the robot's units: */
#define PRESSING 0.05      /* the force that shows a foot to be on the ground */
#define CLIMB_MEMORY 0.075 /* over which the vertical speed is averaged, from the middle of LIFT_OFF */
#define STANCE_MEMORY 0.02 /* over which the angular momentum is averaged on the ground, */
#define FLIGHT_MEMORY 0.35 /* and at most in flight */
#define LIFT_OFF 0.075     /* after the last foot is due to lift, in which it may still push */

enum { POSITION, VELOCITY, FEET };

void capriole_kinematics(const double *q, const double *v, kinematics_t *body)
{
    CALL(kinematics, IN(q, v), OUT(body->com, body->momentum, *body->foot, *body->foot_velocity, **body->jacobian));
}

/* For how long the estimate has certainly been in flight. */
static double time_aloft(const capriole_t *c)
{
    return c->filter.airborne - c->lead - c->estimate_age - LIFT_OFF * c->time;
}

/* The centre of mass falls freely, which tells its vertical speed better than the accelerometer's noise does. The
 * correction is no larger than that sensor's errors, so that ground which has not been noticed still shows. */
static void fall_freely(capriole_t *c)
{
    filter_t *filter = &c->filter;
    const double aloft = time_aloft(c) + LIFT_OFF * c->time / 2, memory = CLIMB_MEMORY * c->time;
    const double measured = c->body.momentum[2] / c->mass;
    filter->climb = aloft > 0 ? filter->climb - c->gravity * c->dt : measured;
    const double news = measured - filter->climb;
    if (aloft > memory)
        filter->mean[VELOCITY][2] -= fmin(fmax(news / memory, -MOST_DRIFT), MOST_DRIFT) * c->dt;
    else if (aloft > 0)
        filter->climb += news * c->dt / (aloft + c->dt);
}

/* How much of the gyroscope's news about the angular momentum to believe. In flight the momentum is constant, so the
 * estimate is its mean since take-off, with a bounded memory. */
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
    const double memory = fmin(fmax(time_aloft(c) / 2, STANCE_MEMORY * c->time), FLIGHT_MEMORY * c->time);
    const double step = filter->unmeasured;
    filter->unmeasured = 0.0;
    return step / (step + memory);
}

static void estimate_attitude(capriole_t *c, const aligned_t *sensors)
{
    filter_t *filter = &c->filter;
    const double gain = momentum_gain(c, sensors);
    const double believed = sensors->fresh && !sensors->clipped, rebase = sensors->fresh && sensors->clipped;
    double heading[4], spin[3], last[7];
    for (int axis = 0; axis < 3; axis++)
        spin[axis] = filter->spin[axis] + (filter->airborne > c->lead + c->estimate_age ? 0.0 : c->dt * c->now.moment[axis]);
    memcpy(heading, filter->heading, sizeof heading);
    memcpy(last, filter->turn, sizeof last);
    CALL(attitude, IN(heading, spin, last, FLAT(sensors->sample.sensors), &gain, &believed, &rebase, &c->dt),
         OUT(filter->heading, filter->spin, filter->turn));
}

/* An impact is shorter than the accelerometer's samples, and may pass its range. So the velocity is uncertain while
 * feet land, and what they then show of it says nothing about the path that was flown. */
static void allow_for_impacts(capriole_t *c, aligned_t *sensors)
{
    int trusted = 0, landing = 0;
    for (int leg = 0; leg < 4; leg++) {
        trusted += c->trust[leg] > 0;
        landing += c->phase[leg] >= CAPRIOLE_EARLY && is_landing(c, leg);
    }
    if (trusted)
        return;
    sensors->jolt += landing * IMPACT * IMPACT;
    for (int row = 0; row < 6; row++)
        if (row != VELOCITY)
            c->filter.covariance[row][VELOCITY] = c->filter.covariance[VELOCITY][row] = 0.0;
}

/* The signs of a touchdown. They are from the newest encoders, however old the estimate is. */
static void look_for_ground(capriole_t *c)
{
    const double *rates = c->history.samples[c->history.newest].sensors.qd;
    for (int leg = 0; leg < 4; leg++) {
        const double *normal = c->now.normal + 3 * leg;
        c->knee_lever[leg] = c->descent[leg] = 0.0;
        for (int axis = 0; axis < 3; axis++) {
            double velocity = c->body.foot_velocity[leg][axis];
            for (int j = 3 * leg; j < 3 * leg + 3; j++)
                velocity += c->body.jacobian[leg][axis][j % 3] * (rates[j] - c->v[V_JOINTS + j]);
            c->knee_lever[leg] += normal[axis] * c->body.jacobian[leg][axis][2];
            c->descent[leg] -= normal[axis] * velocity;
        }
        const int knee = 3 * leg + 2;
        c->knee_acceleration[leg] = c->phase[leg] == CAPRIOLE_SWING ? c->ahead.qdd[knee] + c->extra_acceleration[knee]
                                                                    : CHASING * (c->joints[QD_DES][knee] - rates[knee]);
    }
}

/* A foot that is given no force may have lifted. If the estimate is wrong, the leg's damping presses it down instead. */
static int may_have_lifted(const capriole_t *c, const sample_t *sample, int leg)
{
    const double lever = c->knee_lever[leg];
    return c->unloaded[leg] && -sample->tau[3 * leg + 2] * lever <= PRESSING * c->weight * lever * lever;
}

void capriole_estimate(capriole_t *c)
{
    aligned_t sensors;
    double trust[4];
    align(c, &sensors);
    allow_for_impacts(c, &sensors);
    sensors.jolt += c->balance.under_way * BALANCING * BALANCING;
    estimate_attitude(c, &sensors);
    for (int leg = 0; leg < 4; leg++)
        trust[leg] = c->trust[leg] * !may_have_lifted(c, &sensors.sample, leg);
    const filter_t last = c->filter;
    filter_t *next = &c->filter;
    CALL(estimator,
         IN(*last.mean, *last.covariance, *last.news, last.faults.sizes, *last.faults.turns, *last.faults.fit,
            last.turn, FLAT(sensors.sample.sensors), sensors.sample.tau, sensors.sample.qdd, &sensors.jolt, trust,
            c->now.normal, &c->gravity, &c->dt, &(double){c->walking ? c->walk.stepping : c->by_feet}),
         OUT(*next->mean, *next->covariance, *next->news, next->faults.sizes, *next->faults.turns, *next->faults.fit,
             c->q, c->v, c->velocity));
    capriole_kinematics(c->q, c->v, &c->body);
    fall_freely(c);
    look_for_ground(c);
}

void capriole_anchor(capriole_t *c)
{
    const reference_t *start = &c->segments[0].power[0];
    const filter_t last = c->calibrated ? c->filter : (filter_t){.heading = {0, 0, 0, 1}};
    filter_t *filter = &c->filter;
    *filter = (filter_t){.faults = last.faults};
    CALL(anchor,
         IN(FLAT(c->sensors), start->pose, start->twist, start->q, c->trust, &c->gravity, last.heading,
            *last.faults.turns),
         OUT(filter->heading, filter->mean[POSITION], filter->mean[VELOCITY], *filter->faults.turns));
    filter->covariance[VELOCITY][VELOCITY] = RESTING_SPEED;
    for (int leg = 0; leg < 4; leg++) {
        memcpy(filter->mean[FEET + leg], filter->mean[POSITION], sizeof *filter->mean);
        filter->covariance[FEET + leg][FEET + leg] = UNKNOWN_FOOT;
        c->unloaded[leg] = 0;
    }
    memcpy(filter->spin, start->momentum + 3, sizeof filter->spin);
    c->now = c->ahead = *start;
    memset(c->misplacement, 0, sizeof c->misplacement);
    memset(c->unseen_spin, 0, sizeof c->unseen_spin);
    c->scale = (scale_t){.ratio = 1.0};
    c->lean = INFINITY;
    c->pace = 1.0;
    forget_history(c);
    capriole_estimate(c);
}
