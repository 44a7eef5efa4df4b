#pragma once

#include "estimator.h"

/* The sensors and the torques as they were at one instant. */
typedef struct {
    sample_t sample;
    double process_noise; /* (m/s^2)^2: how far the acceleration may have been from its samples */
    int gyro_fresh, gyro_clipped;
} aligned_t;

void align(estimator_t *e, aligned_t *out);
void forget_history(estimator_t *e);
void find_support(estimator_t *e, const sample_t *sample);
