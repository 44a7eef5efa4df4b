/* What the reference's files share. A level vector is a complex number, x + iy, so a turn is a product. */
#pragma once

#include <complex.h>

#include "../c/common.h"
#include "reference.h"

#ifndef CMPLX /* an older C library hides it from Clang */
#define CMPLX(x, y) __builtin_complex((double)(x), (double)(y))
#endif

static inline double complex level(const double *vector)
{
    return CMPLX(vector[0], vector[1]);
}

static inline void store(double complex value, double *vector)
{
    vector[0] = creal(value), vector[1] = cimag(value);
}

static inline double complex turned_by(double angle)
{
    return CMPLX(cos(angle), sin(angle));
}

/* Their dot product. */
static inline double along(double complex one, double complex other)
{
    return creal(one) * creal(other) + cimag(one) * cimag(other);
}

static inline double size_of(double complex vector)
{
    return sqrt(along(vector, vector));
}

static inline double heading_of(const double *quaternion)
{
    const double x = quaternion[0], y = quaternion[1], z = quaternion[2], w = quaternion[3];
    return atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z));
}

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

void follow_heading(plan_t *p);
void steer(trot_t *t);
void follow_ground(trot_t *t);
