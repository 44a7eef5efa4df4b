/* Fatrop's matrix products, which it finds here before it looks in BLASFEO.
 *
 * The BLASFEO of the CasADi wheel is plain C for any processor, and in it these took half of a solve. Here they use
 * this processor's vectors, and skip the zeros that make up most of a stage's Jacobian. */

#include <blasfeo_common.h>
#include <string.h>

typedef struct blasfeo_dmat Matrix;
typedef double Column __attribute__((vector_size(32), aligned(8), may_alias)); /* of a panel, which has four rows */
_Static_assert(D_PS == 4, "BLASFEO's panels have changed");

#define OPERANDS int m, int n, int k, double alpha, Matrix *a, int ai, int aj, Matrix *b, int bi, int bj, double beta, \
                 Matrix *c, int ci, int cj, Matrix *d, int di, int dj
#define THE_SAME m, n, k, alpha, a, ai, aj, b, bi, bj, beta, c, ci, cj, d, di, dj
#define PANEL(matrix, i, j) ((Column *)&BLASFEO_DMATEL(matrix, i, j))
void blasfeo_hp_dgemm_nt(OPERANDS), blasfeo_hp_dsyrk_ln_mn(OPERANDS);

/* d = beta c + alpha a b', or only its lower triangle. */
static inline void multiply(int lower, OPERANDS) {
    int used[k + 1];
    for (int j = 0; j < n; j += 4) {
        const Column *right = PANEL(b, bi + j, bj);
        int count = 0;
        for (int l = 0; l < k; l++) {
            used[count] = l;
            count += (right[l][0] != 0) | (right[l][1] != 0) | (right[l][2] != 0) | (right[l][3] != 0);
        }
        for (int i = lower ? j : 0; i < m; i += 4) {
            const Column *left = PANEL(a, ai + i, aj), *from = PANEL(c, ci + i, cj + j);
            Column sum[4] = {{0}}, *to = PANEL(d, di + i, dj + j);
            for (int l = 0; l < count; l++)
                for (int s = 0; s < 4; s++) sum[s] += left[used[l]] * right[used[l]][s];
            for (int s = 0; s < 4 && j + s < n; s++) {
                const Column result = beta ? beta * from[s] + alpha * sum[s] : alpha * sum[s];
                const int first = lower && i == j ? s : 0;
                if (!first && i + 4 <= m) to[s] = result;
                else for (int r = first; r < 4 && i + r < m; r++) to[s][r] = result[r];
            }
        }
    }
    d->use_dA = 0;
}

void blasfeo_dgemm_nt(OPERANDS) { (ai | bi | ci | di) % 4 ? blasfeo_hp_dgemm_nt(THE_SAME) : multiply(0, THE_SAME); }

void blasfeo_dsyrk_ln_mn(OPERANDS) {
    (ai | bi | ci | di) % 4 ? blasfeo_hp_dsyrk_ln_mn(THE_SAME) : multiply(1, THE_SAME);
}

typedef struct blasfeo_dvec Vector;
#define WITH_VECTORS int m, int n, double alpha, Matrix *a, int ai, int aj, Vector *x, int xi, double beta, Vector *y, \
                     int yi, Vector *z, int zi
#define FINISH(i, sum) z->pa[zi + (i)] = beta ? beta * y->pa[yi + (i)] + alpha * (sum) : alpha * (sum)

/* z = beta y + alpha a x */
void blasfeo_dgemv_n(WITH_VECTORS) {
    for (int i = -(ai % 4); i < m; i += 4) {
        const Column *panel = PANEL(a, ai + i, aj);
        Column even = {0}, odd = {0};
        for (int j = n % 2; j < n; j += 2) even += panel[j] * x->pa[xi + j], odd += panel[j + 1] * x->pa[xi + j + 1];
        if (n % 2) even += panel[0] * x->pa[xi];
        for (int r = i < 0 ? -i : 0; r < 4 && i + r < m; r++) FINISH(i + r, even[r] + odd[r]);
    }
}

/* z = beta y + alpha a' x. The other rows of a's panels are multiplied by zero. */
void blasfeo_dgemv_t(WITH_VECTORS) {
    const int skipped = ai % 4, panels = (skipped + m + 3) / 4;
    Column padded[panels + 1];
    padded[0] = padded[panels ? panels - 1 : 0] = (Column){0};
    memcpy((double *)padded + skipped, x->pa + xi, m * sizeof(double));
    const Column *first = PANEL(a, ai - skipped, aj);
    for (int j = 0; j < n; j++) {
        Column sum = {0};
        for (int i = 0; i < panels; i++) sum += first[i * a->cn + j] * padded[i];
        FINISH(j, sum[0] + sum[1] + sum[2] + sum[3]);
    }
}
