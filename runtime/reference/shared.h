/* What the reference's files share. */
#pragma once

#include "../c/common.h"
#include "../c/level.h"
#include "reference.h"

/* Over the ground, of the point at `arm` from the reference's trunk. */
static inline double complex velocity_at(const stride_t *s, double complex arm)
{
    return level(s->velocity) + I * s->velocity[2] * arm;
}

/* The gain, for one tick, of a low-pass filter with this time constant in the robot's units. */
static inline double filter_gain(const trot_t *t, double time)
{
    return t->io.phases->dt / (t->io.phases->dt + time * t->io.robot->time);
}

void follow_heading(plan_t *p, const setpoint_t *landing);
void steer(trot_t *t);
void follow_ground(trot_t *t);
