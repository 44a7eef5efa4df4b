/* Give a program to Fatrop, stage by stage. fatrop.py lays it out, and evaluates it. */

#include <fatrop/ocp/OCPCInterface.h>
#include <stdlib.h>
#include <string.h>

#include "layout.h" /* fatrop.py writes it: Problem, and the names of the kinds of matrix and of what is evaluated */

#define UNUSED __attribute__((unused))
typedef struct blasfeo_dmat Matrix;
typedef const double *In;
typedef const struct FatropOcpCDims *Sizes;

static int width(int kind, int stage, const Problem *p) { return p->widths[kind * p->stages + stage]; }
static int stages(void *p) { return ((Problem *)p)->stages; }
static int states(int stage, void *p) { return ((Problem *)p)->states[stage]; }
static int inputs(int stage, void *p) { return width(CURVATURE, stage, p) - states(stage, p); }
static int equalities(int stage, void *p) { return width(EQUALITY, stage, p); }
static int inequalities(int stage, void *p) { return width(INEQUALITY, stage, p); }

/* Fatrop keeps all the stages' values in one array, so the first stage's call can fill it. */
static int guess(double *x, int stage, void *problem) {
    const Problem *p = problem;
    if (!stage) memcpy(x, p->x, p->variables * sizeof *x);
    return 0;
}

static int bounds(double *lower, double *upper, int stage, void *problem) {
    const Problem *p = problem;
    for (int row = 0; !stage && row < p->limits; row++) lower[row] = p->lower[row], upper[row] = p->upper[row];
    return 0;
}

/* Returns what tells Fatrop that `out` is done or, if there is none, that it is to ask for each stage's matrices. */
static int evaluate(const Problem *p, int what, double scale, In x, In multipliers, double *out) {
    p->evaluate(what, scale, x, multipliers, out);
    return out ? 1 : 0;
}

#define PARAMETERS In stage_parameters UNUSED, In parameters UNUSED
static int cost(double scale, In x, PARAMETERS, double *out, Sizes s UNUSED, void *p) {
    return evaluate(p, COST, scale, x, NULL, out);
}
static int gradient(double scale, In x, PARAMETERS, double *out, Sizes s UNUSED, void *p) {
    return evaluate(p, GRADIENT, scale, x, NULL, out);
}
static int rows(In x, PARAMETERS, double *out, Sizes s UNUSED, void *p) { return evaluate(p, ROWS, 1, x, NULL, out); }
static int jacobian(In x, PARAMETERS, Matrix *a UNUSED, Matrix *b UNUSED, Matrix *c UNUSED, Sizes s UNUSED, void *p) {
    return evaluate(p, JACOBIAN, 1, x, NULL, NULL);
}
static int hessian(double scale, In x, In multipliers, PARAMETERS, Matrix *h UNUSED, Sizes s UNUSED, void *p) {
    return evaluate(p, HESSIAN, scale, x, multipliers, NULL);
}

/* A matrix's entries are those in `sorted` from its `first` on. The curvature has each pair of variables once. */
static int fill(int kind, Matrix *matrix, int stage, const Problem *p) {
    memset(matrix->pA, 0, matrix->pm * matrix->cn * sizeof(double));
    const int *first = p->first + kind * p->stages + stage;
    for (int k = first[0]; k < first[1]; k++) {
        const unsigned e = p->sorted[k], i = p->row[e], j = p->column[e];
        const double sum = BLASFEO_DMATEL(matrix, i, j) += p->value[e];
        if (kind == CURVATURE) BLASFEO_DMATEL(matrix, j, i) = sum;
    }
    return 0;
}

#define STAGE In u UNUSED, In x UNUSED
#define OUTPUT PARAMETERS, Matrix *matrix, int stage, void *p
static int dynamics(In next UNUSED, STAGE, OUTPUT) { return fill(DYNAMICS, matrix, stage, p); }
static int equality(STAGE, OUTPUT) { return fill(EQUALITY, matrix, stage, p); }
static int inequality(STAGE, OUTPUT) { return fill(INEQUALITY, matrix, stage, p); }
static int curvature(In scale UNUSED, STAGE, In a UNUSED, In b UNUSED, In c UNUSED, OUTPUT) {
    return fill(CURVATURE, matrix, stage, p);
}

void prepare(Problem *p, int options, const char **names, const double *values) {
    for (int e = 0; e < p->entries; e++)
        if (p->matrix[e] >= 0) p->first[p->matrix[e]]++;
    for (int m = 0; m < (CURVATURE + 1) * p->stages; m++) p->first[m + 1] += p->first[m];
    for (int e = 0; e < p->entries; e++)
        if (p->matrix[e] >= 0) p->sorted[--p->first[p->matrix[e]]] = e;
    p->ocp = malloc(sizeof *p->ocp);
    *p->ocp = (struct FatropOcpCInterface){
        .get_horizon_length = stages, .get_nx = states, .get_nu = inputs, .get_ng = equalities,
        .get_ng_ineq = inequalities, .get_bounds = bounds, .get_initial_uk = guess, .full_eval_obj = cost,
        .full_eval_obj_grad = gradient, .full_eval_contr_viol = rows, .full_eval_constr_jac = jacobian,
        .full_eval_lag_hess = hessian, .eval_BAbt = dynamics, .eval_Ggt = equality, .eval_Ggt_ineq = inequality,
        .eval_RSQrqt = curvature, .user_data = p};
    p->solver = fatrop_ocp_c_create(p->ocp, NULL, NULL);
    for (int i = 0; i < options; i++)
        if (fatrop_ocp_c_option_type(names[i])) fatrop_ocp_c_set_option_int(p->solver, names[i], (int)values[i]);
        else fatrop_ocp_c_set_option_double(p->solver, names[i], values[i]);
}

/* Leaves the last iterate in `x`. Returns 0 if it converged. */
int solve(Problem *p) {
    const int failed = fatrop_ocp_c_solve(p->solver);
    memcpy(p->x, fatrop_ocp_c_get_primal(p->solver)->pa, p->variables * sizeof(double));
    p->iterations = fatrop_ocp_c_get_stats(p->solver)->iterations_count;
    fatrop_ocp_c_destroy(p->solver);
    free(p->ocp);
    return failed;
}
