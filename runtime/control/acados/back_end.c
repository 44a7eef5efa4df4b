/* The acados back end: a small dense QP while few limits are broken, and otherwise the whole QP, stage by stage. */
#include <stdlib.h>

#include "back_end.h"

typedef struct {
    dual_t *dual;
    stages_t *stages;
    int stages_used; /* since they were last reset */
} solver_t;

static void *open_solver(void)
{
    solver_t *s = calloc(1, sizeof *s);
    return s && (s->dual = open_dual()) && (s->stages = open_stages()) ? s : NULL;
}

static void close_solver(void *solver)
{
    solver_t *s = solver;
    close_dual(s->dual);
    close_stages(s->stages);
    free(s);
}

static void forget(void *solver)
{
    solver_t *s = solver;
    if (s->stages_used)
        forget_stages(s->stages);
    s->stages_used = 0;
}

static int solve(void *solver, mpc_t *mpc, const step_t *steps)
{
    solver_t *s = solver;
    mpc->iterations = 0;
    mpc->method = CAPRIOLE_UNCONSTRAINED;
    if (solve_dual(s->dual, mpc, steps) == 0)
        return 0;
    mpc->method = CAPRIOLE_GENERATED;
    s->stages_used = 1;
    return solve_stages(s->stages, mpc, steps);
}

const back_end_t *capriole_acados(void)
{
    static const back_end_t back_end = {open_solver, close_solver, forget, solve};
    return &back_end;
}
