/* Whether an acados that we have never met solves a QP: the least accelerations, of which one must be 1 or more. */
#include "back_end.h"

static int is_right(mpc_t *mpc, int failed)
{
    const double answer = mpc->inputs[0][U_ACCELERATIONS];
    memset(mpc->inputs, 0, sizeof mpc->inputs);
    return !failed && fabs(answer - 1) < 1e-6;
}

int main(void)
{
    static stage_t stage;
    static cost_t costs[CAPRIOLE_STEPS + 1];
    static factor_t factors[CAPRIOLE_STEPS];
    static step_t steps[CAPRIOLE_STEPS];
    static mpc_t mpc = {.problem.tables = {.costs = costs, .factors = factors}, .iteration_cap = QP_ITERATIONS};
    mpc.most_dense_rounds = 1;
    for (int i = 0; i < CAPRIOLE_STEPS; i++) {
        steps[i].stage = &stage;
        for (int j = 0; j < NU; j++)
            costs[i].input[j] = factors[i].response[0][j][j] = 1;
        for (int row = 0; row < NC; row++) {
            steps[i].lower[row] = row == FORCE_LIMITS ? 1 : -2;
            steps[i].upper[row] = 2;
        }
    }
    const int dual_is_right = is_right(&mpc, solve_dual(open_dual(), &mpc, steps));
    return !(dual_is_right && is_right(&mpc, solve_stages(open_stages(), &mpc, steps)));
}
