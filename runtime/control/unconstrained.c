/* The QP's answer if it had no limits, from the Riccati gains in the tables. Both back ends start from it. */
#include <string.h>

#include "qp.h"

/* The best unconstrained answer to early legs' forces d, by the affine Riccati recursion:
 * g = P B d + p,  offset = -inv(R + B'PB) B'g,  p = (A + B K)'g. */
static void answer_early_forces(const factor_t *factors, const step_t *steps, double offsets[][NU])
{
    double g[NX] = {0};
    for (int i = CAPRIOLE_STEPS - 1; i >= 0; i--) {
        const stage_t *stage = steps[i].stage;
        const factor_t *factor = &factors[i];
        const double dt = stage->dt;
        for (int column = 0; column < 12; column++)
            for (int row = 0; row < NX; row++)
                g[row] += factor->push[column][row] * steps[i].early_force[column];

        double bg[NU], whitened[NU] = {0}, p[NX];
        for (int j = 0; j < 12; j++) {
            bg[j] = stage->stance[j / 3] * dot(stage->b[j], g, NB);
            bg[U_ACCELERATIONS + j] = dot(stage->b[U_ACCELERATIONS + j], g, NB) +
                                      ACCELERATION_UNIT * dt * (dt / 2 * g[X_ANGLES + j] + g[X_RATES + j]);
        }
        for (int row = 0; row < NU; row++)
            for (int column = 0; column < NU; column++)
                whitened[column] += factor->response[0][row][column] * bg[row];
        for (int row = 0; row < NU; row++)
            offsets[i][row] = -dot(factor->response[0][row], whitened, NU);

        for (int column = 0; column < NX; column++)
            p[column] = dot(stage->a[column], g, NB) + dot(factor->gain[column], bg, NU);
        for (int j = 0; j < 12; j++) {
            p[X_ANGLES + j] += g[X_ANGLES + j];
            p[X_RATES + j] += dt * g[X_ANGLES + j] + g[X_RATES + j];
        }
        memcpy(g, p, sizeof g);
    }
}

void solve_unconstrained(const mpc_t *mpc, const step_t *steps, double inputs[][NU])
{
    const factor_t *factors = &mpc->problem.tables.factors[mpc->problem.knot];
    memset(inputs, 0, CAPRIOLE_STEPS * NU * sizeof(double));
    if (steps[0].has_early_force)
        answer_early_forces(factors, steps, inputs);
    double x[NX], u[NU];
    memcpy(x, mpc->problem.state, sizeof x);
    for (int i = 0; i < CAPRIOLE_STEPS; i++) {
        memcpy(u, inputs[i], sizeof u);
        for (int column = 0; column < NX; column++)
            for (int row = 0; row < NU; row++)
                u[row] += factors[i].gain[column][row] * x[column];
        memcpy(inputs[i], u, sizeof u);
        for (int j = 0; j < 12; j++)
            u[j] += steps[i].early_force[j];
        advance(steps[i].stage, x, u, x);
    }
}
