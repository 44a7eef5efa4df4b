/* Whether an acados that we have never met solves a QP: the least accelerations, of which one must be 1 or more. */
#include "acados/back_end.h"

static int is_right(capriole_t *c, int failed)
{
    const double answer = c->inputs[0][U_ACCELERATIONS];
    memset(c->inputs, 0, sizeof c->inputs);
    return !failed && fabs(answer - 1) < 1e-6;
}

int main(void)
{
    static stage_t stage;
    static cost_t costs[CAPRIOLE_STEPS + 1];
    static factor_t factors[CAPRIOLE_STEPS];
    static step_t steps[CAPRIOLE_STEPS];
    static capriole_t c = {.costs = costs, .factors = factors, .iteration_cap = QP_ITERATIONS};
    for (int i = 0; i < CAPRIOLE_STEPS; i++) {
        steps[i].stage = &stage;
        for (int j = 0; j < NU; j++)
            costs[i].input[j] = factors[i].response[0][j][j] = 1;
        for (int row = 0; row < NC; row++) {
            steps[i].lower[row] = row == FORCE_LIMITS ? 1 : -2;
            steps[i].upper[row] = 2;
        }
    }
    return !(is_right(&c, solve_dual(open_dual(), &c, steps)) && is_right(&c, solve_stages(open_stages(), &c, steps)));
}
