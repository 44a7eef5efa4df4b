/* One way into either back end, and the checks on what comes out. */
#include <math.h>
#include <string.h>

#include "qp.h"

static int all_finite(const double *values, int count)
{
    for (int i = 0; i < count; i++)
        if (!isfinite(values[i]))
            return 0;
    return 1;
}

int capriole_open(mpc_t *mpc, const back_end_t *back_end)
{
    mpc->back_end = back_end;
    mpc->solver = back_end->open();
    return !mpc->solver;
}

void capriole_close(mpc_t *mpc)
{
    if (mpc->solver)
        mpc->back_end->close(mpc->solver);
    mpc->solver = NULL;
}

void capriole_forget(mpc_t *mpc)
{
    if (mpc->solver)
        mpc->back_end->forget(mpc->solver);
}

static int checked_solve(mpc_t *mpc)
{
    const problem_t *problem = &mpc->problem;
    if (!mpc->solver || problem->knot < 0 || problem->knot + CAPRIOLE_STEPS >= mpc->problem.tables.knots)
        return CAPRIOLE_FAILED;
    if (!all_finite(problem->state, NX) || !all_finite((const double *)problem->early_force, 12))
        return CAPRIOLE_NOT_FINITE;
    step_t steps[CAPRIOLE_STEPS];
    pose_steps(mpc, steps);
    solve_unconstrained(mpc, steps, mpc->inputs);
    const int failed = mpc->back_end->solve(mpc->solver, mpc, steps);
    /* A solver may report success on NaN, so its output is checked whatever it says. */
    if (!all_finite((const double *)mpc->inputs, CAPRIOLE_STEPS * NU))
        return CAPRIOLE_NOT_FINITE;
    return failed ? CAPRIOLE_FAILED : CAPRIOLE_SOLVED;
}

int capriole_solve(mpc_t *mpc)
{
    const int status = checked_solve(mpc);
    if (status != CAPRIOLE_SOLVED)
        capriole_forget(mpc);
    return status;
}
