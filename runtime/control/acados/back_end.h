/* Two ways to the QP's answer. Each starts from the unconstrained answer in mpc->inputs, and returns 0 on success. */
#pragma once

#include "../least_distance.h"

typedef struct stages stages_t;
stages_t *open_stages(void);
void close_stages(stages_t *s);
void forget_stages(stages_t *s);
int solve_stages(stages_t *s, mpc_t *mpc, const step_t *steps);

typedef struct dual dual_t;
dual_t *open_dual(void);
void close_dual(dual_t *s);
int solve_dual(dual_t *s, mpc_t *mpc, const step_t *steps); /* if it gives up, mpc->inputs is as it was */

/* For one call of HPIPM. mpc->iterations gets the most that any call took. */
static inline int most_iterations(const mpc_t *mpc)
{
    return mpc->iteration_cap < QP_ITERATIONS ? mpc->iteration_cap : QP_ITERATIONS;
}
