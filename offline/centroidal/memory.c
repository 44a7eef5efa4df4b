/* Fatrop's vectors and matrices, which it finds here before it looks in BLASFEO.
 *
 * Fatrop asks for far more than a solve uses, and BLASFEO would write zeros to all of it. Those of a long solve lie
 * in one fresh mapping, whose pages cost nothing until they are used. A short one's come sooner from the heap. */

#include <blasfeo_common.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>

#define ROUNDED(size, step) (((size) + (step) - 1) / (step) * (step))

static _Thread_local char *unused, *end;

/* This thread's next `size` bytes come from the mapping that is returned. Zero ends that. */
void *map_memory(size_t size) {
    void *mapping = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    unused = end = NULL;
    if (mapping == MAP_FAILED) return NULL;
    madvise(mapping, size, MADV_HUGEPAGE);
    unused = mapping, end = unused + size;
    return mapping;
}

/* `owned` is what is to be freed. Fatrop clears `memsize` bytes of that once more, so they are left at none. */
static double *zeros(size_t count, double **owned) {
    const size_t size = ROUNDED(count * sizeof(double), 64);
    *owned = size < (size_t)(end - unused) ? NULL : calloc(size + 64, 1);
    return *owned ? (double *)ROUNDED((uintptr_t)*owned, 64) : (double *)((unused += size) - size);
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
