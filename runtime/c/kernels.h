/* Calling the functions that CasADi generates from codegen/symbolic/, where their equations are. */
#pragma once

#include <stddef.h>

#include "common.h"
#include "generated.h"
#include "model.h"

#define IN(...) ((const double *[]){__VA_ARGS__})
#define OUT(...) ((double *[]){__VA_ARGS__})
#define FLAT(fields) ((const double *)&(fields)) /* a struct of doubles, as one vector */
#define CALL(function, in, out) generated_##function(in, out, NULL, NULL, 0)
