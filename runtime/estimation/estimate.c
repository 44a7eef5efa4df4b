/* One step of the filter, with the rules for how far each sensor is to be believed. */
#include <string.h>

#include "../c/kernels.h"
#include "../c/level.h"
#include "align.h"

#define UNKNOWN_FOOT 1.0     /* m^2: the variance of a foot's place before it is measured */
#define RESTING_SPEED 1e-4   /* (m/s)^2: the variance of the velocity of a robot at rest */
#define IMPACT_NOISE 9.0     /* m/s^2 of acceleration that the samples may miss, for each foot that lands */
#define BALANCE_NOISE 17.0   /* m/s^2 of process noise in a balance, so that the feet give the speed */
#define CLIPPED 0.95         /* of the accelerometer's range, from which it is taken to clip */
#define CLIPPED_GAIN 0.6     /* of the standing feet's sinking speed, that is taken out on each such tick */
/* In the robot's units: */
#define MOMENTUM_MEMORY 0.02 /* the time over which the angular momentum is averaged */

enum { POSITION, VELOCITY, FEET }; /* the filter's columns */
enum { STRETCH };                  /* the first of the biases */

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

/* The gain on the gyroscope's measurement of the angular momentum. */
static double momentum_gain(estimator_t *e, const aligned_t *sensors)
{
    filter_t *filter = &e->filter;
    filter->gyro_silence += e->input.dt;
    if (!sensors->gyro_fresh || sensors->gyro_clipped)
        return 0.0;
    const double step = filter->gyro_silence;
    filter->gyro_silence = 0.0;
    return step / (step + MOMENTUM_MEMORY * e->robot->time);
}

static void estimate_attitude(estimator_t *e, const aligned_t *sensors)
{
    filter_t *filter = &e->filter;
    const estimator_input_t *in = &e->input;
    const double gain = momentum_gain(e, sensors);
    const double believed = sensors->gyro_fresh && !sensors->gyro_clipped;
    const double rebase = sensors->gyro_fresh && sensors->gyro_clipped;
    double heading[4], predicted[3], last[7];
    for (int axis = 0; axis < 3; axis++)
        predicted[axis] = filter->angular_momentum[axis] + in->dt * in->moment[axis];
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

static void estimate_position(estimator_t *e, const aligned_t *sensors)
{
    const estimator_input_t *in = &e->input;
    /* Until the loop's delay is known the torques count as zero, since wrong ones would spoil the fit of the biases. */
    const sample_t *sample = in->lead ? &sensors->sample : &(sample_t){.sensors = sensors->sample.sensors};
    const filter_t last = e->filter;
    filter_t *next = &e->filter;
    CALL(estimator,
         IN(*last.mean, *last.covariance, *last.innovations, last.biases.sizes, *last.biases.turns, *last.biases.fit,
            last.attitude, FLAT(sample->sensors), sample->tau, sample->qdd,
            &sensors->process_noise, in->contact_weight, in->normal, &e->robot->gravity, &in->dt, &(double){in->leg_odometry}),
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
    estimate_attitude(e, &sensors);
    estimate_position(e, &sensors);
    capriole_kinematics(state->q, state->v, &state->body);
    make_up_for_clipping(e, &sensors);
    find_support(e, &sensors.sample);
    state->knee_stretch = e->filter.biases.sizes[STRETCH];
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

void capriole_move_frame(estimator_t *e, double x, double y, double angle)
{
    filter_t *filter = &e->filter;
    const double complex turn = CMPLX(cos(angle), sin(angle)), half = csqrt(turn), pivot = level(e->state->q);
    for (int column = 0; column < FEET + 4; column++) {
        double *mean = filter->mean[column];
        store(column == VELOCITY ? level(mean) * turn : pivot + CMPLX(x, y) + (level(mean) - pivot) * turn, mean);
    }
    turn_attitude(filter->heading, half);
    turn_attitude(filter->attitude, half);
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
