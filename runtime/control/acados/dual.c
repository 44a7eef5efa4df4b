/* The QP condensed on to the limits that are broken, through acados's dense HPIPM.
 *
 * With those limits as G w <= d, the least |w| is w = -G'y, where y >= 0 minimises y'GG'y/2 + d'y. That has one unknown
 * for each limit. If its answer breaks other limits, they are added and it is solved again. */
#include <stdlib.h>

#include "acados_c/dense_qp_interface.h"
#include "back_end.h"
#include "blasfeo_d_aux.h"
#include "blasfeo_d_aux_ext_dep.h"
#include "blasfeo_d_blas.h"

#define MOST_ROWS 64 /* with more broken limits, the generated solver is the quicker way */

struct dual {
    qp_solver_config *config;
    dense_qp_dims *dims;
    void *options;
    char *memory; /* acados's, laid out afresh for each size of QP */
    int count;    /* of the limits in the working set */
    struct blasfeo_dmat rows;                      /* G */
    double room[MOST_ROWS], is_bounded[MOST_ROWS]; /* d, and the mask of y >= 0 */
    unsigned char in_working_set[CAPRIOLE_STEPS][NC][2];    /* the lower and the upper side */
    double free_inputs[CAPRIOLE_STEPS][NU];
};

typedef struct {
    size_t out, solver, end; /* offsets, after the QP itself */
} layout_t;

static size_t rounded(size_t size)
{
    return (size + 63) / 64 * 64;
}

static layout_t resize(dual_t *s, int count)
{
    dense_qp_dims_set(s->config, s->dims, "nv", &count);
    dense_qp_dims_set(s->config, s->dims, "nb", &count);
    layout_t at = {.out = rounded(dense_qp_in_calculate_size(s->dims))};
    at.solver = at.out + rounded(dense_qp_out_calculate_size(s->dims));
    at.end = at.solver + rounded(dense_qp_calculate_size(s->config, s->dims, s->options));
    return at;
}

static void set_option(dual_t *s, const char *field, void *value)
{
    s->config->opts_set(s->config, s->options, field, value);
}

dual_t *open_dual(void)
{
    dual_t *s = calloc(1, sizeof *s);
    if (!s)
        return NULL;
    s->config = dense_qp_config_create(&(dense_qp_solver_plan){DENSE_QP_HPIPM});
    s->dims = dense_qp_dims_create();
    s->options = dense_qp_opts_create(s->config, s->dims);
    set_option(s, "hpipm_mode", "SPEED");
    set_option(s, "tol_stat", &(double){1e-8});
    set_option(s, "tol_comp", &(double){1e-10});
    set_option(s, "mu0", &(double){0.1});
    s->memory = aligned_alloc(64, resize(s, MOST_ROWS).end);
    blasfeo_allocate_dmat(MOST_ROWS, VARIABLES, &s->rows);
    return s->memory ? s : NULL;
}

void close_dual(dual_t *s)
{
    blasfeo_free_dmat(&s->rows);
    free(s->memory);
    free(s->options);
    free(s->dims);
    free(s->config);
    free(s);
}

/* One side of a limit. One whose sides meet is an equality, whose unknown has no bound. */
static void add_to_working_set(dual_t *s, const mpc_t *mpc, const step_t *steps, int i, int row, int upper)
{
    const step_t *step = &steps[i];
    const limit_t limit = limit_row(step->stage, row);
    const int slot = s->count++, is_equality = step->lower[row] == step->upper[row];
    s->in_working_set[i][row][upper] = s->in_working_set[i][row][upper ^ is_equality] = 1;
    if (slot >= MOST_ROWS)
        return;
    double coefficients[VARIABLES];
    const double sign = upper ? 1.0 : -1.0,
                 scale = whiten(&mpc->problem.tables.factors[mpc->problem.knot], i, limit, coefficients);
    for (int j = 0; j < VARIABLES; j++)
        BLASFEO_DMATEL(&s->rows, slot, j) = sign * coefficients[j];
    s->room[slot] = sign * scale * ((upper ? step->upper : step->lower)[row] - value_of(limit, s->free_inputs[i]));
    s->is_bounded[slot] = !is_equality;
}

static int add_broken_limits(dual_t *s, const mpc_t *mpc, const step_t *steps)
{
    const int before = s->count;
    for (int i = 0; i < CAPRIOLE_STEPS; i++)
        for (int row = 0; row < NC; row++) {
            const double value = value_of(limit_row(steps[i].stage, row), mpc->inputs[i]);
            if (value > steps[i].upper[row] + LIMIT_TOLERANCE && !s->in_working_set[i][row][1])
                add_to_working_set(s, mpc, steps, i, row, 1);
            if (value < steps[i].lower[row] - LIMIT_TOLERANCE && !s->in_working_set[i][row][0])
                add_to_working_set(s, mpc, steps, i, row, 0);
        }
    return s->count - before;
}

static int solve_working_set(dual_t *s, mpc_t *mpc)
{
    mpc->method = CAPRIOLE_DENSE;
    const int count = s->count;
    const layout_t at = resize(s, count);
    memset(s->memory, 0, at.end);
    dense_qp_in *qp = dense_qp_in_assign(s->dims, s->memory);
    dense_qp_out *answer = dense_qp_out_assign(s->dims, s->memory + at.out);
    dense_qp_solver *solver = dense_qp_assign(s->config, s->dims, s->options, s->memory + at.solver);

    double never[MOST_ROWS] = {0}, far[MOST_ROWS], w[VARIABLES] = {0};
    blasfeo_dsyrk_ln(count, VARIABLES, 1.0, &s->rows, 0, 0, &s->rows, 0, 0, 0.0, qp->Hv, 0, 0, qp->Hv, 0, 0);
    for (int slot = 0; slot < count; slot++) {
        qp->idxb[slot] = slot;
        far[slot] = UNBOUNDED; /* HPIPM's first guess looks at a bound even if it is masked */
    }
    d_dense_qp_set_g(s->room, qp);
    d_dense_qp_set_lb_mask(s->is_bounded, qp);
    d_dense_qp_set_ub(far, qp);
    d_dense_qp_set_ub_mask(never, qp);
    int iterations = most_iterations(mpc);
    set_option(s, "iter_max", &iterations);
    const int status = dense_qp_solve(solver, qp, answer);
    s->config->memory_get(s->config, solver->mem, "iter", &iterations);
    mpc->iterations = iterations > mpc->iterations ? iterations : mpc->iterations;

    for (int j = 0; j < VARIABLES; j++)
        for (int slot = 0; slot < count; slot++)
            w[j] -= BLASFEO_DMATEL(&s->rows, slot, j) * BLASFEO_DVECEL(answer->v, slot);
    recover_inputs(mpc, *s->free_inputs, w);
    return status;
}

int solve_dual(dual_t *s, mpc_t *mpc, const step_t *steps)
{
    memcpy(s->free_inputs, mpc->inputs, sizeof mpc->inputs);
    memset(s->in_working_set, 0, sizeof s->in_working_set);
    s->count = 0;
    for (int round = 0; add_broken_limits(s, mpc, steps); round++)
        if (round == mpc->most_dense_rounds || s->count > MOST_ROWS || solve_working_set(s, mpc)) {
            memcpy(mpc->inputs, s->free_inputs, sizeof mpc->inputs);
            return 1;
        }
    return 0;
}
