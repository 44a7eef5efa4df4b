/* The QP that both back ends solve, put together from the tables. */
#include <math.h>
#include <string.h>

#include "qp.h"

#define NARROWEST 0.25 /* between the bounds on an acceleration */

static double planned_value(const stage_t *stage, int row)
{
    const limit_t limit = limit_row(stage, row);
    const float *force = stage->force[row / LEG_LIMITS];
    return limit.coefficient[0] * force[0] + limit.coefficient[1] * force[1] + limit.coefficient[2] * force[2];
}

/* Three independent rows hold the leg's force at zero. The others are moved out of the way. */
static void unload(step_t *step, int leg)
{
    for (int row = LEG_LIMITS * leg; row < LEG_LIMITS * (leg + 1); row++) {
        const double zero = -planned_value(step->stage, row), leeway = (row - LEG_LIMITS * leg) % 2;
        step->lower[row] = zero - leeway;
        step->upper[row] = zero + leeway;
    }
}

void pose_steps(const mpc_t *mpc, step_t steps[CAPRIOLE_STEPS])
{
    const problem_t *problem = &mpc->problem;
    int before_stance[4] = {1, 1, 1, 1};
    for (int i = 0; i < CAPRIOLE_STEPS; i++) {
        step_t *step = &steps[i];
        const stage_t *stage = step->stage = &mpc->problem.tables.stages[problem->knot + i];
        for (int row = 0; row < NC; row++) {
            step->lower[row] = stage->lower[row];
            step->upper[row] = stage->upper[row];
        }
        step->has_early_force = 0;
        for (int leg = 0; leg < 4; leg++) {
            before_stance[leg] &= !stage->stance[leg];
            for (int axis = 0; axis < 3; axis++) {
                const double force = before_stance[leg] ? problem->early_force[leg][axis] : 0.0;
                step->early_force[3 * leg + axis] = force;
                step->has_early_force |= force != 0.0;
            }
            for (int j = 3 * leg; j < 3 * leg + 3 && before_stance[leg]; j++) {
                const int row = FORCE_LIMITS + j;
                step->lower[row] = fmin(fmax(problem->least[j], stage->lower[row]), stage->upper[row] - NARROWEST);
                step->upper[row] = fmin(fmax(problem->most[j], step->lower[row] + NARROWEST), stage->upper[row]);
            }
            const int motor = LEG_LIMITS * leg + MOTOR_ROW;
            const double load = planned_value(stage, motor);
            step->upper[motor] = (load + step->upper[motor]) / problem->force_scale - load;
            if (i == 0 && problem->late[leg] && stage->stance[leg])
                unload(step, leg);
        }
    }
}

/* next = A x + B u */
void advance(const stage_t *stage, const double *x, const double *u, double *next)
{
    double base[NB] = {0};
    for (int column = 0; column < NX; column++)
        for (int row = 0; row < NB; row++)
            base[row] += stage->a[column][row] * x[column];
    for (int column = 0; column < NU; column++)
        for (int row = 0; row < NB; row++)
            base[row] += stage->b[column][row] * u[column];
    const double dt = stage->dt;
    for (int j = 0; j < 12; j++) {
        const double change = ACCELERATION_UNIT * u[U_ACCELERATIONS + j] * dt;
        next[X_ANGLES + j] = x[X_ANGLES + j] + (x[X_RATES + j] + change / 2) * dt;
        next[X_RATES + j] = x[X_RATES + j] + change;
    }
    memcpy(next, base, sizeof base);
}
