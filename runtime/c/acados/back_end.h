/* acados's two ways to the QP's answer. Each finds the unconstrained answer in c->inputs, and returns 0 on success. */
#ifndef CAPRIOLE_ACADOS_BACK_END_H
#define CAPRIOLE_ACADOS_BACK_END_H

#include "../least_distance.h"

typedef struct stages stages_t;
stages_t *open_stages(void);
void close_stages(stages_t *s);
void forget_stages(stages_t *s);
int solve_stages(stages_t *s, capriole_t *c, const step_t *steps);

typedef struct dual dual_t;
dual_t *open_dual(void);
void close_dual(dual_t *s);
int solve_dual(dual_t *s, capriole_t *c, const step_t *steps); /* if it gives up, c->inputs is as it was */

/* For one call of HPIPM. c->iterations gets the most that any call took. */
static inline int most_iterations(const capriole_t *c)
{
    return c->iteration_cap < QP_ITERATIONS ? c->iteration_cap : QP_ITERATIONS;
}

#endif
