/* What the MPC's back ends share. */
#pragma once

#include <math.h>

#include "mpc.h"

enum { NORMAL_ROW = 4, MOTOR_ROW, LEG_LIMITS }; /* a leg's rows, after +t1, -t1, +t2 and -t2 */
#define FORCE_LIMITS (4 * LEG_LIMITS)

/* A row of a step's limits, on three inputs in a row: a foot's force, or a leg's accelerations. */
typedef struct {
    int first;
    double coefficient[3];
} limit_t;

static inline limit_t limit_row(const stage_t *stage, int row)
{
    if (row >= FORCE_LIMITS) {
        const int joint = row - FORCE_LIMITS;
        return (limit_t){U_ACCELERATIONS + joint - joint % 3, {joint % 3 == 0, joint % 3 == 1, joint % 3 == 2}};
    }
    const int leg = row / LEG_LIMITS, face = row % LEG_LIMITS;
    const float *lever = stage->lever[leg];
    if (face == MOTOR_ROW)
        return (limit_t){3 * leg, {lever[0], lever[1], lever[2]}};
    if (face == NORMAL_ROW)
        return (limit_t){3 * leg, {0.0, 0.0, 1.0}};
    const double sign = face % 2 ? -1.0 : 1.0;
    return (limit_t){3 * leg, {face < 2 ? sign : 0.0, face < 2 ? 0.0 : sign, -stage->friction[leg][face / 2]}};
}

static inline double value_of(limit_t limit, const double *u)
{
    u += limit.first;
    return limit.coefficient[0] * u[0] + limit.coefficient[1] * u[1] + limit.coefficient[2] * u[2];
}

static inline double dot(const float *row, const double *vector, int count)
{
    double sum = 0.0;
    for (int i = 0; i < count; i++)
        sum += row[i] * vector[i];
    return sum;
}

/* The QP as it stands for one step of the horizon, once early and late legs are taken into account. */
typedef struct {
    const stage_t *stage;
    double lower[NC], upper[NC];
    double early_force[12];
    int has_early_force;
} step_t;

#define LIMIT_TOLERANCE 1e-7 /* in the inputs' units */

static inline int is_broken(const step_t *step, int row, const double *u)
{
    const double value = value_of(limit_row(step->stage, row), u);
    return value > step->upper[row] + LIMIT_TOLERANCE || value < step->lower[row] - LIMIT_TOLERANCE;
}

void pose_steps(const mpc_t *mpc, step_t steps[CAPRIOLE_STEPS]);
void advance(const stage_t *stage, const double *x, const double *u, double *next);
void solve_unconstrained(const mpc_t *mpc, const step_t *steps, double inputs[][NU]);

/* `solve` finds the unconstrained answer in mpc->inputs, and leaves the QP's there. */
struct back_end {
    void *(*open)(void);
    void (*close)(void *solver);
    void (*forget)(void *solver);
    int (*solve)(void *solver, mpc_t *mpc, const step_t *steps); /* 0 on success */
};
