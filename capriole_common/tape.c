/* Run one of CasADi's lists of instructions on many stages at once. Each instruction then costs as little a stage as
 * compiled code would, and no term waits for a compiler. */

#include <math.h>
#include <stdlib.h>

#include "layout.h" /* tape.py writes it: the operations' codes */

enum { BATCH = 32 };
typedef double Slot[BATCH];

/* `to`, `a` and `b` are slots. But INPUT reads entry `b` of the argument, CONST reads constant `a`, and OUTPUT writes
 * entry `to` of the result. */
typedef struct { int operation, to, a, b; } Instruction;

#define EACH(value) _Pragma("GCC ivdep") for (int i = 0; i < BATCH; i++) w[s.to][i] = (value); break
#define A w[s.a][i]
#define B w[s.b][i]

/* Each stage has `width` places in `known` to read from, and `n` entries of `out`. */
void run(const Instruction *tape, const double *constants, const double *known, const int *places, double *out,
         int length, int slots, int stages, int width, int n) {
    Slot *w = aligned_alloc(64, slots * sizeof *w);
    for (long first = 0; first < stages; first += BATCH) {
        const int count = stages - first < BATCH ? stages - first : BATCH;
        for (int k = 0; k < length; k++) {
            const Instruction s = tape[k];
            switch (s.operation) {
            case OUTPUT:
                for (int i = 0; i < count; i++) out[(first + i) * n + s.to] = A;
                break;
            case INPUT: EACH(known[places[(first + (i < count ? i : 0)) * width + s.b]]);
            case CONST: EACH(constants[s.a]);
            case ADD: EACH(A + B);
            case SUB: EACH(A - B);
            case MUL: EACH(A * B);
            case DIV: EACH(A / B);
            case NEG: EACH(-A);
            case TWICE: EACH(2 * A);
            case SQ: EACH(A * A);
            case SQRT: EACH(sqrt(A));
            case INV: EACH(1 / A);
            case HYPOT: EACH(sqrt(A * A + B * B));
            case SIN: EACH(sin(A));
            case COS: EACH(cos(A));
            case FMAX: EACH(fmax(A, B));
            case FMIN: EACH(fmin(A, B));
            case NOT: EACH(!A);
            case IF_ELSE_ZERO: EACH(A ? B : 0);
            }
        }
    }
    free(w);
}
