/* One way into either back end, and the checks on what comes out. */
#include <math.h>
#include <string.h>

#include "internal.h"

static int all_finite(const double *values, int count)
{
    for (int i = 0; i < count; i++)
        if (!isfinite(values[i]))
            return 0;
    return 1;
}

int capriole_open(capriole_t *c, const back_end_t *back_end)
{
    c->back_end = back_end;
    c->solver = back_end ? back_end->open() : NULL;
    return back_end && !c->solver;
}

void capriole_close(capriole_t *c)
{
    if (c->solver)
        c->back_end->close(c->solver);
    c->solver = NULL;
}

void capriole_forget(capriole_t *c)
{
    if (c->solver)
        c->back_end->forget(c->solver);
    memset(c->extra_force, 0, sizeof c->extra_force);
    memset(c->extra_acceleration, 0, sizeof c->extra_acceleration);
}

static int checked_solve(capriole_t *c)
{
    const problem_t *problem = &c->problem;
    if (!c->solver || problem->knot < 0 || problem->knot + CAPRIOLE_STEPS >= c->knots)
        return CAPRIOLE_FAILED;
    if (!all_finite(problem->state, NX) || !all_finite((const double *)problem->early_force, 12))
        return CAPRIOLE_NOT_FINITE;
    step_t steps[CAPRIOLE_STEPS];
    pose_steps(c, steps);
    solve_unconstrained(c, steps, c->inputs);
    const int failed = c->back_end->solve(c->solver, c, steps);
    /* A solver may report success on NaN, so its output is checked whatever it says. */
    if (!all_finite((const double *)c->inputs, CAPRIOLE_STEPS * NU))
        return CAPRIOLE_NOT_FINITE;
    return failed ? CAPRIOLE_FAILED : CAPRIOLE_SOLVED;
}

int capriole_solve(capriole_t *c)
{
    const int status = checked_solve(c);
    if (status != CAPRIOLE_SOLVED) {
        capriole_forget(c);
        return status;
    }
    const stage_t *stage = &c->stages[c->problem.knot];
    const double *u = c->inputs[0];
    for (int j = 0; j < 12; j++) {
        const int leg = j / 3;
        double force = 0.0;
        for (int axis = 0; axis < 3; axis++)
            force += stage->axes[leg][axis][j % 3] * u[3 * leg + axis];
        c->extra_force[j] = stage->stance[leg] * c->weight * force;
        c->extra_acceleration[j] = ACCELERATION_UNIT * u[U_ACCELERATIONS + j];
    }
    for (int leg = 0; leg < 4; leg++)
        to_tables(c, c->extra_force + 3 * leg, 1);
    return status;
}
