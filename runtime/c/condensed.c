/* The dense QP over the horizon's inputs, solved by DAQP.
 *
 * With H = R'R, the inputs are u = u_free + inv(R) w and the cost is |w|^2: the least-distance form that DAQP works
 * in. inv(R) comes ready from the tables. Of the limits, DAQP is shown those that were active in the last solve and
 * those that an iterate breaks, until none is broken. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "internal.h"

enum { STATES = NX }; /* DAQP has a macro of that name */
#undef NX
#include <daqp/api.h>

#define VARIABLES (CAPRIOLE_STEPS * NU)
#define LIMITS (CAPRIOLE_STEPS * NC)
#define TOLERANCE 1e-7 /* in the inputs' units */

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

static void *open_solver(const capriole_t *c)
{
    solver_t *s = c->factors ? calloc(1, sizeof *s) : NULL;
    if (!s)
        return NULL;
    allocate_daqp_workspace(&s->work, VARIABLES, 0);
    allocate_daqp_settings(&s->work);
    s->work.settings->primal_tol = TOLERANCE;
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

static double dot(const float *row, const double *vector, int count)
{
    double sum = 0.0;
    for (int i = 0; i < count; i++)
        sum += row[i] * vector[i];
    return sum;
}

/* The best unconstrained answer to early legs' forces d, by the affine Riccati recursion:
 * g = P B d + p,  offset = -inv(R + B'PB) B'g,  p = (A + B K)'g. */
static void answer_early_forces(const factor_t *factors, const step_t *steps, double offsets[][NU])
{
    double g[STATES] = {0};
    for (int i = CAPRIOLE_STEPS - 1; i >= 0; i--) {
        const stage_t *stage = steps[i].stage;
        const factor_t *factor = &factors[i];
        const double dt = stage->dt;
        for (int column = 0; column < 12; column++)
            for (int row = 0; row < STATES; row++)
                g[row] += factor->push[column][row] * steps[i].early_force[column];

        double bg[NU], whitened[NU] = {0}, p[STATES];
        for (int j = 0; j < 12; j++) {
            bg[j] = stage->stance[j / 3] * dot(stage->b[j], g, NB);
            bg[U_ACCELERATIONS + j] = dot(stage->b[U_ACCELERATIONS + j], g, NB) +
                                      ACCELERATION_UNIT * dt * (dt / 2 * g[X_ANGLES + j] + g[X_RATES + j]);
        }
        for (int row = 0; row < NU; row++)
            for (int column = 0; column < NU; column++)
                whitened[column] += factor->response[0][row][column] * bg[row];
        for (int row = 0; row < NU; row++)
            offsets[i][row] = -dot(factor->response[0][row], whitened, NU);

        for (int column = 0; column < STATES; column++)
            p[column] = dot(stage->a[column], g, NB) + dot(factor->gain[column], bg, NU);
        for (int j = 0; j < 12; j++) {
            p[X_ANGLES + j] += g[X_ANGLES + j];
            p[X_RATES + j] += dt * g[X_ANGLES + j] + g[X_RATES + j];
        }
        memcpy(g, p, sizeof g);
    }
}

static void solve_unconstrained(const capriole_t *c, const step_t *steps, double inputs[][NU])
{
    const factor_t *factors = &c->factors[c->problem.knot];
    memset(inputs, 0, VARIABLES * sizeof(double));
    if (steps[0].has_early_force)
        answer_early_forces(factors, steps, inputs);
    double x[STATES], u[NU];
    memcpy(x, c->problem.state, sizeof x);
    for (int i = 0; i < CAPRIOLE_STEPS; i++) {
        memcpy(u, inputs[i], sizeof u);
        for (int column = 0; column < STATES; column++)
            for (int row = 0; row < NU; row++)
                u[row] += factors[i].gain[column][row] * x[column];
        memcpy(inputs[i], u, sizeof u);
        for (int j = 0; j < 12; j++)
            u[j] += steps[i].early_force[j];
        advance(steps[i].stage, x, u, x);
    }
}

static double value_of(limit_t limit, const double *u)
{
    u += limit.first;
    return limit.coefficient[0] * u[0] + limit.coefficient[1] * u[1] + limit.coefficient[2] * u[2];
}

/* Hand DAQP one more limit, as a row of unit length in w. */
static void show(solver_t *s, const factor_t *factors, const step_t *steps, int index, int sense)
{
    const int step = index / NC, row = index % NC, slot = s->work.m++;
    const limit_t limit = limit_row(steps[step].stage, row);
    const double *by = limit.coefficient;
    double *coefficients = s->rows[slot], square = 0.0;
    const int length = NU * (step + 1);
    for (int earlier = 0; earlier <= step; earlier++) {
        const float(*block)[NU] = factors[step].response[step - earlier] + limit.first;
        for (int j = 0; j < NU; j++)
            coefficients[NU * earlier + j] = by[0] * block[0][j] + by[1] * block[1][j] + by[2] * block[2][j];
    }
    for (int j = 0; j < length; j++)
        square += coefficients[j] * coefficients[j];
    const double scale = 1.0 / sqrt(square), free_value = value_of(limit, s->free_inputs[step]);
    for (int j = 0; j < length; j++)
        coefficients[j] *= scale;
    memset(coefficients + length, 0, (VARIABLES - length) * sizeof(double));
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
        for (int row = 0; row < NC; row++) {
            const double value = value_of(limit_row(steps[i].stage, row), c->inputs[i]);
            const int broken = value > steps[i].upper[row] + TOLERANCE || value < steps[i].lower[row] - TOLERANCE;
            if (broken && !s->shown[i * NC + row])
                show(s, &c->factors[c->problem.knot], steps, i * NC + row, 0);
        }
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

/* u = u_free + inv(R) w */
static void recover_inputs(const solver_t *s, capriole_t *c)
{
    const factor_t *factors = &c->factors[c->problem.knot];
    memcpy(c->inputs, s->free_inputs, sizeof c->inputs);
    for (int i = 0; i < CAPRIOLE_STEPS; i++)
        for (int earlier = 0; earlier <= i; earlier++)
            for (int row = 0; row < NU; row++)
                c->inputs[i][row] += dot(factors[i].response[i - earlier][row], s->work.u + NU * earlier, NU);
}

static int solve(void *solver, capriole_t *c, const step_t *steps)
{
    solver_t *s = solver;
    solve_unconstrained(c, steps, s->free_inputs);
    memcpy(c->inputs, s->free_inputs, sizeof c->inputs);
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
        recover_inputs(s, c);
        pending = show_broken(s, c, steps);
    }
    remember(s, c->problem.knot);
    return 0;
}

const back_end_t condensed_back_end = {open_solver, close_solver, forget, solve};
