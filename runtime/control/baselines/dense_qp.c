/* A general dense QP through DAQP, from a cold start. */
#include <stdlib.h>

#include "../mpc.h"
#undef NX /* DAQP has a macro of that name */
#include <daqp/api.h>

int capriole_dense_qp(int n, int m, double *h, double *g, double *a, double *lower, double *upper, double *x)
{
    int *sense = calloc(m, sizeof *sense);
    double *multipliers = calloc(m, sizeof *multipliers);
    DAQPProblem problem = {.n = n, .m = m, .H = h, .f = g, .A = a, .bupper = upper, .blower = lower, .sense = sense};
    DAQPResult result = {.x = x, .lam = multipliers};
    if (sense && multipliers)
        daqp_quadprog(&result, &problem, NULL);
    free(sense);
    free(multipliers);
    return result.exitflag == EXIT_OPTIMAL ? CAPRIOLE_SOLVED : CAPRIOLE_FAILED;
}
