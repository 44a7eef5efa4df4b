/* The QP stage by stage, through the solver that codegen/acados/ocp.py generates. */
#define _GNU_SOURCE
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "acados_solver_mpc.h"
#include "internal.h"

#define NY (NX + NU)
#define INTERIOR 1e-7 /* body weights: the method needs room between two bounds, and a late leg's have none */

/* In the order of the model's parameter vector. */
typedef struct {
    double a[NX][NB], b[NU][NB], drift[NB], dt;
} parameters_t;

/* acados prints when a QP fails, and a terminal can block. During a solve, stdout is this stream to nowhere. */
static FILE *nowhere(void)
{
    static FILE *stream;
    static char buffer[256];
    if (!stream && (stream = fopencookie(NULL, "w", (cookie_io_functions_t){0})))
        setvbuf(stream, buffer, _IOFBF, sizeof buffer);
    return stream;
}

static void close_solver(void *solver)
{
    mpc_acados_free(solver);
    mpc_acados_free_capsule(solver);
}

static void *open_solver(const capriole_t *c)
{
    mpc_solver_capsule *capsule = c->costs && nowhere() ? mpc_acados_create_capsule() : NULL;
    return capsule && mpc_acados_create(capsule) == 0 ? capsule : NULL;
}

/* NaN survives in HPIPM's memory from one solve to the next. */
static void forget(void *solver)
{
    mpc_solver_capsule *s = solver;
    ocp_nlp_solver_reset_qp_memory(s->nlp_solver, s->nlp_in, s->nlp_out);
}

static void set_cost(mpc_solver_capsule *s, int i, const char *field, void *value)
{
    ocp_nlp_cost_model_set(s->nlp_config, s->nlp_dims, s->nlp_in, i, field, value);
}

static void set_limit(mpc_solver_capsule *s, int i, const char *field, const void *value)
{
    ocp_nlp_constraints_model_set(s->nlp_config, s->nlp_dims, s->nlp_in, i, field, (void *)value);
}

static void set_dynamics(mpc_solver_capsule *s, int i, const step_t *step)
{
    const stage_t *stage = step->stage;
    parameters_t p = {.dt = stage->dt};
    for (int row = 0; row < NB; row++) {
        for (int column = 0; column < NX; column++)
            p.a[column][row] = stage->a[column][row];
        for (int j = 0; j < 12; j++) {
            p.b[j][row] = stage->stance[j / 3] * stage->b[j][row];
            p.b[U_ACCELERATIONS + j][row] = stage->b[U_ACCELERATIONS + j][row];
            p.drift[row] += stage->b[j][row] * step->early_force[j];
        }
    }
    mpc_acados_update_params(s, i, (double *)&p, sizeof p / sizeof(double));
}

static void set_stage_cost(mpc_solver_capsule *s, int i, const cost_t *cost)
{
    double of_state[NX][NY] = {{0}}, of_input[NU][NY] = {{0}};
    for (int column = 0; column < NX; column++)
        for (int row = 0; row < NX; row++)
            of_state[column][row] = cost->state[column][row];
    for (int j = 0; j < NU; j++)
        of_input[j][NX + j] = cost->input[j];
    set_cost(s, i, "Vx", of_state);
    set_cost(s, i, "Vu", of_input);
}

static void set_terminal_cost(mpc_solver_capsule *s, const cost_t *cost)
{
    double of_state[NX][NX];
    for (int column = 0; column < NX; column++)
        for (int row = 0; row < NX; row++)
            of_state[column][row] = cost->to_go[column][row];
    set_cost(s, CAPRIOLE_STEPS, "Vx", of_state);
}

static void set_limits(mpc_solver_capsule *s, int i, const step_t *step)
{
    double rows[NU][FORCE_LIMITS] = {{0}}, upper[FORCE_LIMITS];
    for (int row = 0; row < FORCE_LIMITS; row++) {
        upper[row] = fmax(step->upper[row], step->lower[row] + INTERIOR);
        const limit_t limit = limit_row(step->stage, row);
        for (int term = 0; term < 3; term++)
            rows[limit.first + term][row] = limit.coefficient[term];
    }
    set_limit(s, i, "D", rows);
    set_limit(s, i, "lg", step->lower);
    set_limit(s, i, "ug", upper);
    set_limit(s, i, "lbu", step->lower + FORCE_LIMITS);
    set_limit(s, i, "ubu", step->upper + FORCE_LIMITS);
}

static int solve(void *solver, capriole_t *c, const step_t *steps)
{
    mpc_solver_capsule *s = solver;
    const cost_t *costs = &c->costs[c->problem.knot];
    for (int i = 0; i < CAPRIOLE_STEPS; i++) {
        set_dynamics(s, i, &steps[i]);
        set_stage_cost(s, i, &costs[i]);
        set_limits(s, i, &steps[i]);
    }
    set_terminal_cost(s, &costs[CAPRIOLE_STEPS]);
    set_limit(s, 0, "lbx", c->problem.state);
    set_limit(s, 0, "ubx", c->problem.state);

    /* The problem is linear, so one step from anywhere solves it. From zero, it owes nothing to earlier solves. */
    double zeros[2 * (NX + NC)] = {0};
    for (int i = 0; i <= CAPRIOLE_STEPS; i++) {
        ocp_nlp_out_set(s->nlp_config, s->nlp_dims, s->nlp_out, i, "x", zeros);
        ocp_nlp_out_set(s->nlp_config, s->nlp_dims, s->nlp_out, i, "u", zeros);
        ocp_nlp_out_set(s->nlp_config, s->nlp_dims, s->nlp_out, i, "lam", zeros);
        if (i < CAPRIOLE_STEPS)
            ocp_nlp_out_set(s->nlp_config, s->nlp_dims, s->nlp_out, i, "pi", zeros);
    }
    const int cap = c->iteration_cap < QP_ITERATIONS ? c->iteration_cap : QP_ITERATIONS;
    ocp_nlp_solver_opts_set(s->nlp_config, s->nlp_opts, "qp_iter_max", (void *)&cap);
    /* A tenth of the tolerance. A barrier that falls further loses the precision to meet the other tolerances. */
    double least_barrier = 1e-11;
    ocp_nlp_solver_opts_set(s->nlp_config, s->nlp_opts, "qp_tau_min", &least_barrier);

    int warm = c->warm_start ? 2 : 0; /* 2 keeps the primal and the dual solution */
    _Bool first = warm > 0;
    ocp_nlp_solver_opts_set(s->nlp_config, s->nlp_opts, "qp_warm_start", &warm);
    ocp_nlp_solver_opts_set(s->nlp_config, s->nlp_opts, "warm_start_first_qp", &first);
    FILE *terminal = stdout;
    stdout = nowhere();
    int qp_status, status = mpc_acados_solve(s);
    stdout = terminal;
    ocp_nlp_get(s->nlp_config, s->nlp_solver, "qp_status", &qp_status);
    ocp_nlp_get(s->nlp_config, s->nlp_solver, "qp_iter", &c->iterations);
    for (int i = 0; i < CAPRIOLE_STEPS; i++)
        ocp_nlp_out_get(s->nlp_config, s->nlp_dims, s->nlp_out, i, "u", c->inputs[i]);
    return status || qp_status;
}

const back_end_t acados_back_end = {open_solver, close_solver, forget, solve};
