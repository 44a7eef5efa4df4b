/* The QP stage by stage, through the solver that codegen/acados/ocp.py generates.
 *
 * The unknowns are the departures from the unconstrained answer, so the QP has no gradient and starts at a zero state.
 * The problem is linear already: its numbers go straight into the generated solver's QP, and its SQP layer, which
 * would only copy them and which prints when a QP fails, is not called in a tick. */
#include <stdlib.h>

#include "acados/ocp_qp/ocp_qp_hpipm.h"
#include "acados_solver_mpc.h"
#include "blasfeo_d_aux.h"
#include "blasfeo_d_aux_ext_dep.h"
#include "blasfeo_d_blas.h"
#include "back_end.h"

#define FIRST_BARRIER 1e3 /* the QPs that come this way press hard on their limits */
/* A tenth of the tolerance. A barrier that falls further loses the precision to meet the other tolerances. */
#define LEAST_BARRIER 1e-9

struct stages {
    mpc_solver_capsule *capsule;
    ocp_qp_xcond_solver_config *config;
    ocp_qp_xcond_solver_dims *dims;
    ocp_nlp_memory *memory;
    ocp_qp_xcond_solver_opts *options;
    void *work;
    struct blasfeo_dmat root; /* of a state's cost */
};

void close_stages(stages_t *s)
{
    mpc_acados_free(s->capsule);
    mpc_acados_free_capsule(s->capsule);
    blasfeo_free_dmat(&s->root);
    free(s->work);
    free(s);
}

stages_t *open_stages(void)
{
    stages_t *s = calloc(1, sizeof *s);
    if (!s || !(s->capsule = mpc_acados_create_capsule()) || mpc_acados_create(s->capsule))
        return NULL;
    mpc_acados_solve(s->capsule); /* of the placeholder, which lays out the QP and leaves it with no gradient */
    ocp_nlp_config *nlp = s->capsule->nlp_config;
    nlp->get(nlp, s->capsule->nlp_dims, s->capsule->nlp_solver->mem, "nlp_mem", &s->memory);
    s->config = nlp->qp_solver;
    s->dims = s->capsule->nlp_dims->qp_solver;
    s->options = (*(ocp_nlp_opts **)s->capsule->nlp_opts)->qp_solver_opts; /* each method's options begin with these */
    ocp_qp_hpipm_opts *hpipm = s->options->qp_solver_opts; /* a current acados gives "tau_min" another meaning */
    d_ocp_qp_ipm_arg_set_tau_min(&(double){LEAST_BARRIER}, hpipm->hpipm_opts);
    d_ocp_qp_ipm_arg_set_mu0(&(double){FIRST_BARRIER}, hpipm->hpipm_opts);
    s->work = calloc(1, s->config->workspace_calculate_size(s->config, s->dims, s->options));
    blasfeo_allocate_dmat(NX, NX, &s->root);
    return s->work ? s : NULL;
}

/* NaN survives in HPIPM's memory from one solve to the next. */
void forget_stages(stages_t *s)
{
    ocp_nlp_solver_reset_qp_memory(s->capsule->nlp_solver, s->capsule->nlp_in, s->capsule->nlp_out);
}

/* A foot's force is an unknown only while it stands. */
static int has_force(const mpc_t *mpc, const step_t *steps, int i, int leg)
{
    return steps[i].stage->stance[leg] && !(i == 0 && mpc->problem.late[leg]);
}

/* A late foot's force is known to be zero. It is put in `inputs` at once, and drives the state as a constant. */
static void set_dynamics(stages_t *s, mpc_t *mpc, const step_t *steps, int i)
{
    const stage_t *stage = steps[i].stage;
    const double dt = stage->dt;
    double a[NX][NX] = {{0}}, b[NU][NX] = {{0}}, drift[NX] = {0}; /* by columns */
    for (int column = 0; column < NX; column++)
        for (int row = 0; row < NB; row++)
            a[column][row] = stage->a[column][row];
    for (int j = 0; j < 12; j++) {
        const int pushes = has_force(mpc, steps, i, j / 3), late = stage->stance[j / 3] && !pushes;
        const double change = late ? -stage->force[j / 3][j % 3] - mpc->inputs[i][j] : 0.0;
        mpc->inputs[i][j] += change;
        for (int row = 0; row < NB; row++) {
            b[j][row] = pushes * stage->b[j][row];
            b[U_ACCELERATIONS + j][row] = stage->b[U_ACCELERATIONS + j][row];
            drift[row] += stage->b[j][row] * change;
        }
        a[X_ANGLES + j][X_ANGLES + j] = a[X_RATES + j][X_RATES + j] = 1.0;
        a[X_RATES + j][X_ANGLES + j] = dt;
        b[U_ACCELERATIONS + j][X_ANGLES + j] = ACCELERATION_UNIT * dt * dt / 2;
        b[U_ACCELERATIONS + j][X_RATES + j] = ACCELERATION_UNIT * dt;
    }
    d_ocp_qp_set_A(i, *a, s->memory->qp_in);
    d_ocp_qp_set_B(i, *b, s->memory->qp_in);
    d_ocp_qp_set_b(i, drift, s->memory->qp_in);
}

static void set_cost(stages_t *s, int i, const cost_t *cost)
{
    const int inputs = i < CAPRIOLE_STEPS ? NU : 0;
    struct blasfeo_dmat *hessian = &s->memory->qp_in->RSQrq[i]; /* its lower half, with the inputs first */
    for (int j = 0; j < inputs; j++)
        BLASFEO_DMATEL(hessian, j, j) = (double)cost->input[j] * cost->input[j];
    if (i == 0)
        return; /* the first state is known */
    double root[NX][NX];
    for (int column = 0; column < NX; column++)
        for (int row = 0; row < NX; row++)
            root[column][row] = (inputs ? cost->state : cost->to_go)[column][row];
    blasfeo_pack_tran_dmat(NX, NX, *root, NX, &s->root, 0, 0);
    blasfeo_dsyrk_ln(NX, NX, 1.0, &s->root, 0, 0, &s->root, 0, 0, 0.0, hessian, inputs, inputs, hessian, inputs,
                     inputs);
}

/* A side with no bound is masked, and so are the limits of a foot with no force: they would only cost iterations. */
static void set_limits(stages_t *s, const mpc_t *mpc, const step_t *steps, int i)
{
    const step_t *step = &steps[i];
    double rows[NU][FORCE_LIMITS] = {{0}}, lower[NC], upper[NC], has_lower[NC], has_upper[NC];
    for (int row = 0; row < NC; row++) {
        const limit_t limit = limit_row(step->stage, row);
        const int counts = row >= FORCE_LIMITS || has_force(mpc, steps, i, row / LEG_LIMITS);
        const double value = value_of(limit, mpc->inputs[i]);
        has_lower[row] = counts && step->lower[row] > -UNBOUNDED;
        has_upper[row] = counts && step->upper[row] < UNBOUNDED;
        lower[row] = has_lower[row] ? step->lower[row] - value : -1.0;
        upper[row] = has_upper[row] ? step->upper[row] - value : 1.0;
        for (int term = 0; term < 3 && row < FORCE_LIMITS; term++)
            rows[limit.first + term][row] = limit.coefficient[term];
    }
    ocp_qp_in *qp = s->memory->qp_in;
    d_ocp_qp_set_D(i, *rows, qp);
    d_ocp_qp_set_lg(i, lower, qp);
    d_ocp_qp_set_ug(i, upper, qp);
    d_ocp_qp_set_lg_mask(i, has_lower, qp);
    d_ocp_qp_set_ug_mask(i, has_upper, qp);
    d_ocp_qp_set_lbu(i, lower + FORCE_LIMITS, qp);
    d_ocp_qp_set_ubu(i, upper + FORCE_LIMITS, qp);
}

int solve_stages(stages_t *s, mpc_t *mpc, const step_t *steps)
{
    for (int i = 0; i <= CAPRIOLE_STEPS; i++)
        set_cost(s, i, &mpc->problem.tables.costs[mpc->problem.knot + i]);
    for (int i = 0; i < CAPRIOLE_STEPS; i++) {
        set_dynamics(s, mpc, steps, i);
        set_limits(s, mpc, steps, i);
    }
    ocp_qp_xcond_solver_config *config = s->config;
    ocp_nlp_memory *m = s->memory;
    int iterations = most_iterations(mpc);
    config->opts_set(config, s->options, "iter_max", &iterations);
    const int status = config->evaluate(config, s->dims, m->qp_in, m->qp_out, s->options, m->qp_solver_mem, s->work);
    config->memory_get(config, m->qp_solver_mem, "iter", &iterations);
    mpc->iterations = iterations > mpc->iterations ? iterations : mpc->iterations;
    for (int i = 0; i < CAPRIOLE_STEPS; i++)
        for (int j = 0; j < NU; j++)
            mpc->inputs[i][j] += BLASFEO_DVECEL(&m->qp_out->ux[i], j);
    return status;
}
