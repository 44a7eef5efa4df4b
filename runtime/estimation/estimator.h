/* Estimation: from the sensors to the robot's state.
 *
 * align.c brings the sensors to one instant, estimate.c runs the filter, and support.c tells whether the robot has
 * been lifted. The filter's equations are in codegen/symbolic/estimator.py, and the biases that it fits are in
 * biases.py beside that. */
#pragma once

#include "../c/signals.h"

#define HISTORY 32 /* ticks of sensors that are kept */

/* All that the estimator is told on a tick, beside the sensors. */
typedef struct {
    double dt;
    double imu_age;    /* s by which the IMU's values are older than the encoders' */
    double lead;       /* s from the encoders' values until a command acts; zero if that is not known */
    command_t command; /* the last that was sent */
    double contact_weight[4];
    int airborne;      /* no foot is down */
    int landing_feet;  /* how many have only just come down */
    int leg_odometry;  /* the feet are to be believed before the accelerometer */
    int balancing;     /* on one foot or two, which tell the speed better than the accelerometer does */
    double normal[12]; /* of the ground under each foot */
    double moment[3];  /* that the feet are expected to exert about the centre of mass */
} estimator_input_t;

typedef struct {
    sensors_t sensors;
    double tau[12], qdd[12]; /* what the motors gave at the time, and their rotors' accelerations */
} sample_t;

typedef struct {
    sample_t samples[HISTORY];   /* one a tick */
    command_t commands[HISTORY]; /* the command of the tick before each */
    int newest;
    sensors_t last_imu;         /* the sample from which the IMU's values were last taken */
    double gyro_held, acc_held; /* s for which those values have repeated */
    double imu_interval;        /* s between its last two updates */
    int gyro_clipped;
} history_t;

typedef struct { /* a least-squares fit of the joints' reported rates to the change in their angles */
    double by_rates[12], by_angles[12]; /* how far each joint has lately turned, going by each */
    double product[3], square[3];       /* for each kind of joint, the sums of by_rates by_angles and of by_angles^2 */
    double excess[3];                   /* the share by which the rates of each kind read too much */
} rate_fit_t;

typedef struct {
    double sizes[11], turns[4][3], fit[12][11];
} biases_t;

typedef struct {
    double mean[6][36], covariance[6][6], innovations[4][36];
    biases_t biases;
    double attitude[7]; /* the orientation and the angular velocity, with their biases still in them */
    double heading[4];  /* turns the IMU's world into the plan's */
    double angular_momentum[3];
    double gyro_silence;    /* s since the gyroscope was last believed */
} filter_t;

typedef struct { /* of late, as shares of the robot's weight */
    double load; /* on the feet */
    double felt; /* upwards, by the accelerometer */
    double shortening; /* of the legs, as a speed in the robot's units */
} support_t;

typedef struct {
    /* Inputs */
    const robot_t *robot;
    const sensors_t *sensors;
    estimator_input_t input;
    /* Output */
    state_t *state;
    /* Private */
    history_t history;
    rate_fit_t rate_fit;
    filter_t filter;
    support_t support;
} estimator_t;

void capriole_estimate(estimator_t *e);
/* The same for a robot at rest, with the plan's `start` laid on it. The biases that were found may be forgotten. */
void capriole_anchor(estimator_t *e, const setpoint_t *start, int keep_biases);
/* From the next tick the robot is estimated to be this much farther on, and turned by a small angle where it is. */
void capriole_move_frame(estimator_t *e, double x, double y, double angle);
/* Another estimator's q and v, with what else `ours` holds. They are taken to be as old as the encoders' values. */
void capriole_replace_state(state_t *state, const state_t *ours, const double *q, const double *v);
