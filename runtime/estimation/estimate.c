/* One step of the filter, with the rules for how far each sensor is to be believed. */
#include <string.h>

#include "../c/kernels.h"
#include "align.h"

#define UNKNOWN_FOOT 1.0     /* m^2: the variance of a foot's place before it is measured */
#define RESTING_SPEED 1e-4   /* (m/s)^2: the variance of the velocity of a robot at rest */
#define IMPACT_NOISE 9.0     /* m/s^2 of acceleration that the samples may miss, for each foot that lands */
#define BALANCE_NOISE 17.0   /* m/s^2 of process noise in a balance, so that the feet give the speed */
#define MOST_DRIFT 0.3       /* m/s^2 by which the accelerometer may be wrong in flight */
#define CLIPPED 0.95         /* of the accelerometer's range, from which it is taken to clip */
#define CLIPPED_GAIN 0.6     /* of the standing feet's sinking speed, that is taken out on each such tick */
/* In the robot's units: */
#define PRESSING 0.05        /* the force that shows a foot to be on the ground */
#define LIFT_OFF 0.075       /* the time after the last foot is due to lift, in which it may still push */
#define BALLISTIC_MEMORY 0.075 /* the time over which the vertical speed is averaged, as a flight begins */
#define STANCE_MEMORY 0.02   /* the time over which the angular momentum is averaged on the ground */
#define FLIGHT_MEMORY 0.35   /* the longest time over which it is averaged in flight */

enum { POSITION, VELOCITY, FEET }; /* the filter's columns */
enum { STRETCH };                  /* the first of the biases */

/* For how long the estimate has certainly been in flight. */
static double time_aloft(const estimator_t *e)
{
    return e->filter.time_airborne - e->input.lead - e->state->age - LIFT_OFF * e->robot->time;
}

/* The centre of mass falls freely, which gives its vertical speed better than the noisy accelerometer does. The
 * correction is no larger than that sensor's errors, so that a landing which has not been detected still shows. */
static void fall_freely(estimator_t *e)
{
    filter_t *filter = &e->filter;
    const robot_t *robot = e->robot;
    const double dt = e->input.dt, measured = e->state->body.momentum[2] / robot->mass;
    const double aloft = time_aloft(e) + LIFT_OFF * robot->time / 2, memory = BALLISTIC_MEMORY * robot->time;
    filter->ballistic_speed = aloft > 0 ? filter->ballistic_speed - robot->gravity * dt : measured;
    const double innovation = measured - filter->ballistic_speed;
    if (aloft > memory)
        filter->mean[VELOCITY][2] -= clip(innovation / memory, -MOST_DRIFT, MOST_DRIFT) * dt;
    else if (aloft > 0)
        filter->ballistic_speed += innovation * dt / (aloft + dt);
}

/* A landing passes the range of some accelerometers, and the robot then seems to sink on. Feet may slide, but they do
 * not sink, so while it clips they give the vertical speed. */
static void make_up_for_clipping(estimator_t *e, const aligned_t *sensors)
{
    double sinking = 0.0, feet = 0.0;
    for (int leg = 0; leg < 4; leg++) {
        sinking -= e->input.contact_weight[leg] * e->state->body.foot_velocity[leg][2];
        feet += e->input.contact_weight[leg];
    }
    if (feet && sensors->sample.sensors.acc[2] > CLIPPED * e->robot->acc_range)
        e->filter.mean[VELOCITY][2] += CLIPPED_GAIN * fmax(sinking / feet, 0.0);
}

/* The gain on the gyroscope's measurement of the angular momentum. In flight the momentum is constant, so the
 * estimate is its mean since take-off, with a bounded memory. */
static double momentum_gain(estimator_t *e, const aligned_t *sensors)
{
    filter_t *filter = &e->filter;
    filter->gyro_silence += e->input.dt;
    if (!sensors->gyro_fresh || sensors->gyro_clipped)
        return 0.0;
    const double memory = clip(time_aloft(e) / 2, STANCE_MEMORY * e->robot->time, FLIGHT_MEMORY * e->robot->time);
    const double step = filter->gyro_silence;
    filter->gyro_silence = 0.0;
    return step / (step + memory);
}

static void estimate_attitude(estimator_t *e, const aligned_t *sensors)
{
    filter_t *filter = &e->filter;
    const estimator_input_t *in = &e->input;
    const double gain = momentum_gain(e, sensors);
    const double believed = sensors->gyro_fresh && !sensors->gyro_clipped;
    const double rebase = sensors->gyro_fresh && sensors->gyro_clipped;
    const int feet_push = filter->time_airborne <= in->lead + e->state->age;
    double heading[4], predicted[3], last[7];
    for (int axis = 0; axis < 3; axis++)
        predicted[axis] = filter->angular_momentum[axis] + (feet_push ? in->dt * in->moment[axis] : 0.0);
    memcpy(heading, filter->heading, sizeof heading);
    memcpy(last, filter->attitude, sizeof last);
    CALL(attitude, IN(heading, predicted, last, FLAT(sensors->sample.sensors), &gain, &believed, &rebase, &in->dt),
         OUT(filter->heading, filter->angular_momentum, filter->attitude));
}

/* An impact is shorter than the accelerometer's samples, and may pass its range. So the velocity is uncertain while
 * feet land. What they then show of it says nothing about the path that was flown, so its covariances are dropped. */
static void allow_for_impacts(estimator_t *e, aligned_t *sensors)
{
    for (int leg = 0; leg < 4; leg++)
        if (e->input.contact_weight[leg] > 0)
            return;
    sensors->process_noise += e->input.landing_feet * IMPACT_NOISE * IMPACT_NOISE;
    for (int row = 0; row < 6; row++)
        if (row != VELOCITY)
            e->filter.covariance[row][VELOCITY] = e->filter.covariance[VELOCITY][row] = 0.0;
}

/* A foot that is given no force may have lifted, unless its knee's torque shows that it presses on the ground. */
static int may_have_lifted(const estimator_t *e, const sample_t *sample, int leg)
{
    const double lever = e->filter.knee_lever[leg];
    return e->input.unloaded[leg] && -sample->tau[3 * leg + 2] * lever <= PRESSING * e->robot->weight * lever * lever;
}

static void estimate_position(estimator_t *e, const aligned_t *sensors)
{
    const estimator_input_t *in = &e->input;
    /* Until the loop's delay is known the torques count as zero, since wrong ones would spoil the fit of the biases. */
    const sample_t *sample = in->lead ? &sensors->sample : &(sample_t){.sensors = sensors->sample.sensors};
    double weight[4];
    for (int leg = 0; leg < 4; leg++)
        weight[leg] = in->contact_weight[leg] * !may_have_lifted(e, sample, leg);
    const filter_t last = e->filter;
    filter_t *next = &e->filter;
    CALL(estimator,
         IN(*last.mean, *last.covariance, *last.innovations, last.biases.sizes, *last.biases.turns, *last.biases.fit,
            last.attitude, FLAT(sample->sensors), sample->tau, sample->qdd,
            &sensors->process_noise, weight, in->normal, &e->robot->gravity, &in->dt, &(double){in->leg_odometry}),
         OUT(*next->mean, *next->covariance, *next->innovations, next->biases.sizes, *next->biases.turns,
             *next->biases.fit, e->state->q, e->state->v, e->state->velocity));
}

void capriole_estimate(estimator_t *e)
{
    state_t *state = e->state;
    aligned_t sensors;
    align(e, &sensors);
    allow_for_impacts(e, &sensors);
    sensors.process_noise += e->input.balancing * BALANCE_NOISE * BALANCE_NOISE;
    state->airborne = e->input.airborne;
    e->filter.time_airborne = state->airborne ? e->filter.time_airborne + e->input.dt : 0.0;
    estimate_attitude(e, &sensors);
    estimate_position(e, &sensors);
    capriole_kinematics(state->q, state->v, &state->body);
    fall_freely(e);
    make_up_for_clipping(e, &sensors);
    find_support(e, &sensors.sample);
    state->knee_stretch = e->filter.biases.sizes[STRETCH];
    for (int leg = 0; leg < 4; leg++)
        e->filter.knee_lever[leg] = knee_lever(&state->body, e->input.normal, leg);
}

void capriole_anchor(estimator_t *e, const setpoint_t *start, int keep_biases)
{
    const filter_t last = keep_biases ? e->filter : (filter_t){.heading = {0, 0, 0, 1}};
    filter_t *filter = &e->filter;
    *filter = (filter_t){.biases = last.biases};
    CALL(anchor,
         IN(FLAT(*e->sensors), start->pose, start->twist, start->q, e->input.contact_weight, &e->robot->gravity,
            last.heading, *last.biases.turns),
         OUT(filter->heading, filter->mean[POSITION], filter->mean[VELOCITY], *filter->biases.turns));
    filter->covariance[VELOCITY][VELOCITY] = RESTING_SPEED;
    for (int leg = 0; leg < 4; leg++) {
        memcpy(filter->mean[FEET + leg], filter->mean[POSITION], sizeof *filter->mean);
        filter->covariance[FEET + leg][FEET + leg] = UNKNOWN_FOOT;
    }
    memcpy(filter->angular_momentum, start->momentum + 3, sizeof filter->angular_momentum);
    forget_history(e);
    capriole_estimate(e);
}

void capriole_replace_state(state_t *state, const state_t *ours, const double *q, const double *v)
{
    *state = *ours;
    memcpy(state->q, q, sizeof state->q);
    memcpy(state->v, v, sizeof state->v);
    state->age = 0.0;
    capriole_kinematics(q, v, &state->body);
    /* v + 2 u x (u x v + w v), for the quaternion (u, w). */
    const double *u = q + Q_ATTITUDE;
    double inner[3];
    for (int i = 0, j = 1, k = 2; i < 3; i++, j = k, k = (k + 1) % 3)
        inner[i] = u[j] * v[k] - u[k] * v[j] + u[3] * v[i];
    for (int i = 0, j = 1, k = 2; i < 3; i++, j = k, k = (k + 1) % 3)
        state->velocity[i] = v[i] + 2 * (u[j] * inner[k] - u[k] * inner[j]);
}
