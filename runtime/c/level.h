/* Vectors along the floor. Each is a complex number, x + iy, so a turn is a product. */
#pragma once

#include <complex.h>
#include <math.h>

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

/* Turn an xyzw quaternion about the vertical. `half` is the turn by half of that angle. */
static inline void turn_attitude(double *quaternion, double complex half)
{
    const double complex wz = CMPLX(quaternion[3], quaternion[2]) * half;
    store(level(quaternion) * half, quaternion);
    quaternion[3] = creal(wz), quaternion[2] = cimag(wz);
}
