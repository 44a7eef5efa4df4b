/* The MPC's quadratic program, which can be posed and solved by itself. Nothing is allocated after capriole_open. */
#pragma once

#include "../c/tables.h"

enum { CAPRIOLE_SOLVED, CAPRIOLE_FAILED, CAPRIOLE_NOT_FINITE };

/* How an answer was found: no limit was broken; a dense QP in the broken limits; the solver that acados generates. */
enum { CAPRIOLE_UNCONSTRAINED, CAPRIOLE_DENSE, CAPRIOLE_GENERATED };

typedef struct {
    tables_t tables;
    int knot;
    double state[NX];
    double early_force[4][3];   /* body weights, of a leg that is down before its stance */
    int late[4];                /* the leg is still in the air, and has no force in the first step */
    double least[12], most[12]; /* accelerations that keep the swinging joints in range; in ACCELERATION_UNIT */
    double force_scale;         /* the motors are asked for this many times each force */
} problem_t;

typedef struct back_end back_end_t; /* a solver */

typedef struct {
    /* Parameters */
    int iteration_cap;
    int warm_start; /* `condensed` starts each solve from the last one's active limits */
    int most_dense_rounds; /* `acados` tries this many dense QPs before the generated solver */
    /* Input */
    problem_t problem;
    /* Outputs */
    double inputs[CAPRIOLE_STEPS][NU];
    int iterations;
    int method; /* of the acados back end alone */
    /* Private */
    const back_end_t *back_end;
    void *solver;
} mpc_t;

const back_end_t *capriole_condensed(void);
const back_end_t *capriole_acados(void); /* in a library of its own, libcapriole_acados.so */

int capriole_open(mpc_t *m, const back_end_t *back_end); /* 0 on success */
void capriole_close(mpc_t *m);
int capriole_solve(mpc_t *m);
void capriole_forget(mpc_t *m); /* so that the next solve equals a fresh solver's */

/* min x'Hx/2 + g'x with lower <= A x <= upper, for the convex baseline. It allocates, and overwrites h and a. */
int capriole_dense_qp(int n, int m, double *h, double *g, double *a, double *lower, double *upper, double *x);
