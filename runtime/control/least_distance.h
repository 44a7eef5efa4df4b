/* The QP in its least-distance form. With its Hessian H = R'R, the inputs are u = u_free + inv(R) w, where u_free is
 * the unconstrained answer, and the cost is |w|^2. inv(R) comes ready from the tables. */
#pragma once

#include <math.h>
#include <string.h>

#include "qp.h"

#define VARIABLES (CAPRIOLE_STEPS * NU)
#define LIMITS (CAPRIOLE_STEPS * NC)

/* A limit of that step, as a row of unit length in w. Returns the factor by which it was scaled. */
static inline double whiten(const factor_t *factors, int step, limit_t limit, double coefficients[VARIABLES])
{
    const double *by = limit.coefficient;
    const int length = NU * (step + 1);
    double square = 0.0;
    for (int earlier = 0; earlier <= step; earlier++) {
        const float(*block)[NU] = factors[step].response[step - earlier] + limit.first;
        for (int j = 0; j < NU; j++)
            coefficients[NU * earlier + j] = by[0] * block[0][j] + by[1] * block[1][j] + by[2] * block[2][j];
    }
    for (int j = 0; j < length; j++)
        square += coefficients[j] * coefficients[j];
    const double scale = 1.0 / sqrt(square);
    for (int j = 0; j < length; j++)
        coefficients[j] *= scale;
    memset(coefficients + length, 0, (VARIABLES - length) * sizeof(double));
    return scale;
}

static inline void recover_inputs(mpc_t *mpc, const double *free_inputs, const double *w)
{
    const factor_t *factors = &mpc->problem.tables.factors[mpc->problem.knot];
    memcpy(mpc->inputs, free_inputs, sizeof mpc->inputs);
    for (int i = 0; i < CAPRIOLE_STEPS; i++)
        for (int earlier = 0; earlier <= i; earlier++)
            for (int row = 0; row < NU; row++)
                mpc->inputs[i][row] += dot(factors[i].response[i - earlier][row], w + NU * earlier, NU);
}
