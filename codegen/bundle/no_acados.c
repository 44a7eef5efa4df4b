/* Stands in for acados.c where acados is not shipped: that back end then refuses to open. */
#include <stddef.h>

#include "internal.h"

static void *refuse(const capriole_t *c)
{
    (void)c;
    return NULL;
}

const back_end_t acados_back_end = {.open = refuse};
