/* The dense QP over the horizon's inputs, solved by DAQP in the least-distance form that it works in.
 *
 * Of the limits, DAQP is shown those that were active in the last solve and those that an iterate breaks, until none is
 * broken. */
#include <stdlib.h>

#include "least_distance.h"

#undef NX /* DAQP has a macro of that name */
#include <daqp/api.h>

typedef struct {
    DAQPWorkspace work;
    double rows[LIMITS][VARIABLES], lower[LIMITS], upper[LIMITS], scaling[LIMITS];
    int sense[LIMITS];
    int limit[LIMITS];           /* of each row shown to DAQP: step * NC + its row in that step */
    unsigned char shown[LIMITS]; /* by limit */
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
static void show(solver_t *s, const factor_t *factors, const step_t *steps, int index, int sense)
{
    const int step = index / NC, row = index % NC, slot = s->work.m++;
    const limit_t limit = limit_row(steps[step].stage, row);
    const double scale = whiten(factors, step, limit, s->rows[slot]), free_value = value_of(limit, s->free_inputs[step]);
    s->lower[slot] = scale * (steps[step].lower[row] - free_value);
    s->upper[slot] = scale * (steps[step].upper[row] - free_value);
    s->scaling[slot] = 1.0;
    s->sense[slot] = sense;
    s->limit[slot] = index;
    s->shown[index] = 1;
}

static int show_broken(solver_t *s, const capriole_t *c, const step_t *steps)
{
    const int before = s->work.m;
    for (int i = 0; i < CAPRIOLE_STEPS; i++)
        for (int row = 0; row < NC; row++)
            if (is_broken(&steps[i], row, c->inputs[i]) && !s->shown[i * NC + row])
                show(s, &c->factors[c->problem.knot], steps, i * NC + row, 0);
    return s->work.m - before;
}

/* Start from the equalities and the last active set, moved along by the knots that have passed. */
static void warm_start(solver_t *s, const capriole_t *c, const step_t *steps)
{
    const factor_t *factors = &c->factors[c->problem.knot];
    for (int row = 0; row < FORCE_LIMITS; row++)
        if (steps[0].lower[row] == steps[0].upper[row])
            show(s, factors, steps, row, ACTIVE | IMMUTABLE);
    for (int i = 0; i < s->last_count && c->warm_start; i++) {
        const int index = s->last_limit[i] - NC * (c->problem.knot - s->last_knot);
        const int is_late = index >= 0 && index < FORCE_LIMITS && c->problem.late[index / LEG_LIMITS];
        if (index >= 0 && index < LIMITS && !is_late && !(s->last_sense[i] & IMMUTABLE))
            show(s, factors, steps, index, s->last_sense[i]);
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

static int solve(void *solver, capriole_t *c, const step_t *steps)
{
    solver_t *s = solver;
    memcpy(s->free_inputs, c->inputs, sizeof c->inputs);
    memset(s->shown, 0, sizeof s->shown);
    reset_daqp_workspace(&s->work);
    s->work.m = c->iterations = 0;

    warm_start(s, c, steps);
    int pending = s->work.m || show_broken(s, c, steps);
    while (pending) {
        s->work.settings->iter_limit = c->iteration_cap - c->iterations;
        const int status = daqp_ldp(&s->work);
        c->iterations += s->work.iterations;
        if (status != EXIT_OPTIMAL)
            return 1;
        recover_inputs(c, *s->free_inputs, s->work.u);
        pending = show_broken(s, c, steps);
    }
    remember(s, c->problem.knot);
    return 0;
}

const back_end_t *capriole_condensed(void)
{
    static const back_end_t back_end = {open_solver, close_solver, forget, solve};
    return &back_end;
}
