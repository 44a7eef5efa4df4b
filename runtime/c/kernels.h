/* Calling the functions that CasADi generates from codegen/symbolic/, where their equations are. */
#ifndef CAPRIOLE_KERNELS_H
#define CAPRIOLE_KERNELS_H

#include <stddef.h>

#include "internal.h"
#include "generated.h"

#define IN(...) ((const double *[]){__VA_ARGS__})
#define OUT(...) ((double *[]){__VA_ARGS__})
#define FLAT(fields) ((const double *)&(fields)) /* a struct of doubles, as one vector */
#define CALL(function, in, out) generated_##function(in, out, NULL, NULL, 0)

#endif
