/* Fatrop's vectors and matrices, which it finds here before it looks in BLASFEO.
 *
 * Fatrop asks for far more than a solve uses, and it and BLASFEO would each write zeros to all of it. */

#include <blasfeo_common.h>
#include <stdint.h>
#include <stdlib.h>

#define ROUNDED(size, step) (((size) + (step) - 1) / (step) * (step))

/* `owned` is what is to be freed. Fatrop clears `memsize` bytes of that once more, so they are left at none. */
static double *zeros(size_t count, double **owned) {
    *owned = calloc(ROUNDED(count * sizeof(double), 64) + 64, 1);
    return (double *)ROUNDED((uintptr_t)*owned, 64);
}

void blasfeo_allocate_dmat(int m, int n, struct blasfeo_dmat *a) {
    *a = (struct blasfeo_dmat){.m = m, .n = n, .pm = ROUNDED(m, D_PS), .cn = ROUNDED(n, D_PLD)};
    const int count = a->pm * a->cn + ROUNDED(m < n ? m : n, D_PS * D_PLD);
    a->pA = zeros(count, &a->mem), a->dA = a->pA + a->pm * a->cn;
}

void blasfeo_allocate_dvec(int m, struct blasfeo_dvec *a) {
    *a = (struct blasfeo_dvec){.m = m, .pm = ROUNDED(m, D_PS)};
    a->pa = zeros(a->pm, &a->mem);
}

void blasfeo_free_dmat(struct blasfeo_dmat *a) { free(a->mem); }
void blasfeo_free_dvec(struct blasfeo_dvec *a) { free(a->mem); }
