/* The dense QP over the horizon's inputs, solved by DAQP in the least-distance form that it works in.
 *
 * DAQP is given a working set of the limits: those that were active in the last solve, and then those that an iterate
 * breaks, until none is broken. */
#include <stdlib.h>

#include "least_distance.h"

#undef NX /* DAQP has a macro of that name */
#include <daqp/api.h>

typedef struct {
    DAQPWorkspace work;
    double rows[LIMITS][VARIABLES], lower[LIMITS], upper[LIMITS], scaling[LIMITS];
    int sense[LIMITS];
    int limit[LIMITS];           /* of each row of the working set: step * NC + its row in that step */
    unsigned char in_working_set[LIMITS]; /* by limit */
    double free_inputs[CAPRIOLE_STEPS][NU];
    int last_knot, last_count, last_limit[LIMITS], last_sense[LIMITS];
} solver_t;

static void forget(void *solver)
{
    ((solver_t *)solver)->last_count = 0;
}

static void *open_solver(void)
{
    solver_t *s = calloc(1, sizeof *s);
    if (!s)
        return NULL;
    allocate_daqp_workspace(&s->work, VARIABLES, 0);
    allocate_daqp_settings(&s->work);
    s->work.settings->primal_tol = LIMIT_TOLERANCE;
    s->work.M = *s->rows;
    s->work.dlower = s->lower;
    s->work.dupper = s->upper;
    s->work.sense = s->sense;
    s->work.scaling = s->scaling;
    return s;
}

static void close_solver(void *solver)
{
    free_daqp_workspace(&((solver_t *)solver)->work);
    free(solver);
}

/* Hand DAQP one more limit. */
static void add_to_working_set(solver_t *s, const factor_t *factors, const step_t *steps, int index, int sense)
{
    const int step = index / NC, row = index % NC, slot = s->work.m++;
    const limit_t limit = limit_row(steps[step].stage, row);
    const double scale = whiten(factors, step, limit, s->rows[slot]),
                 free_value = value_of(limit, s->free_inputs[step]);
    s->lower[slot] = scale * (steps[step].lower[row] - free_value);
    s->upper[slot] = scale * (steps[step].upper[row] - free_value);
    s->scaling[slot] = 1.0;
    s->sense[slot] = sense;
    s->limit[slot] = index;
    s->in_working_set[index] = 1;
}

static int add_broken_limits(solver_t *s, const mpc_t *mpc, const step_t *steps)
{
    const int before = s->work.m;
    for (int i = 0; i < CAPRIOLE_STEPS; i++)
        for (int row = 0; row < NC; row++)
            if (is_broken(&steps[i], row, mpc->inputs[i]) && !s->in_working_set[i * NC + row])
                add_to_working_set(s, &mpc->problem.tables.factors[mpc->problem.knot], steps, i * NC + row, 0);
    return s->work.m - before;
}

/* Start from the equalities and the last active set, moved along by the knots that have passed. */
static void warm_start(solver_t *s, const mpc_t *mpc, const step_t *steps)
{
    const factor_t *factors = &mpc->problem.tables.factors[mpc->problem.knot];
    for (int row = 0; row < FORCE_LIMITS; row++)
        if (steps[0].lower[row] == steps[0].upper[row])
            add_to_working_set(s, factors, steps, row, ACTIVE | IMMUTABLE);
    for (int i = 0; i < s->last_count && mpc->warm_start; i++) {
        const int index = s->last_limit[i] - NC * (mpc->problem.knot - s->last_knot);
        const int is_late = index >= 0 && index < FORCE_LIMITS && mpc->problem.late[index / LEG_LIMITS];
        if (index >= 0 && index < LIMITS && !is_late && !(s->last_sense[i] & IMMUTABLE))
            add_to_working_set(s, factors, steps, index, s->last_sense[i]);
    }
    if (activate_constraints(&s->work) < 0) {
        memset(s->sense, 0, sizeof s->sense);
        reset_daqp_workspace(&s->work);
    }
}

static void remember(solver_t *s, int knot)
{
    s->last_knot = knot;
    s->last_count = s->work.n_active;
    for (int i = 0; i < s->last_count; i++) {
        s->last_limit[i] = s->limit[s->work.WS[i]];
        s->last_sense[i] = s->sense[s->work.WS[i]];
    }
}

static int solve(void *solver, mpc_t *mpc, const step_t *steps)
{
    solver_t *s = solver;
    memcpy(s->free_inputs, mpc->inputs, sizeof mpc->inputs);
    memset(s->in_working_set, 0, sizeof s->in_working_set);
    reset_daqp_workspace(&s->work);
    s->work.m = mpc->iterations = 0;

    warm_start(s, mpc, steps);
    int pending = s->work.m || add_broken_limits(s, mpc, steps);
    while (pending) {
        s->work.settings->iter_limit = mpc->iteration_cap - mpc->iterations;
        const int status = daqp_ldp(&s->work);
        mpc->iterations += s->work.iterations;
        if (status != EXIT_OPTIMAL)
            return 1;
        recover_inputs(mpc, *s->free_inputs, s->work.u);
        pending = add_broken_limits(s, mpc, steps);
    }
    remember(s, mpc->problem.knot);
    return 0;
}

const back_end_t *capriole_condensed(void)
{
    static const back_end_t back_end = {open_solver, close_solver, forget, solve};
    return &back_end;
}
