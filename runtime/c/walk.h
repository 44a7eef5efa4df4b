/* What the files of walking share. A level vector is a complex number, x + iy, so a turn is a product. */
#ifndef CAPRIOLE_WALK_H
#define CAPRIOLE_WALK_H

#include <complex.h>
#include <math.h>
#include <stddef.h>

#include "internal.h"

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

/* The product of their lengths and the cosine between them. */
static inline double along(double complex one, double complex other)
{
    return creal(one) * creal(other) + cimag(one) * cimag(other);
}

static inline double size_of(double complex vector)
{
    return sqrt(along(vector, vector));
}

/* Over the ground, of the point at `arm` from the reference's trunk. */
static inline double complex velocity_at(const walk_t *w, double complex arm)
{
    return level(w->velocity) + I * w->velocity[2] * arm;
}

/* The share of its way that a filter with this time constant, in the robot's units, goes in a tick. */
static inline double towards(const capriole_t *c, double time)
{
    return c->dt / (c->dt + time * c->time);
}

void steer(capriole_t *c);
void feel_ground(capriole_t *c);
void find_ground(capriole_t *c); /* the same, at the start */

#endif
