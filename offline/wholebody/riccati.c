/* The inner loop of the whole-body step. riccati.py states the problem. */

#include <math.h>
#include <stdint.h>
#include <string.h>

#include "layout.h" /* riccati.py writes it: the sizes, Row and Problem */

enum { OUTPUTS = COLUMNS - WIDTH, AHEAD = 12 /* rows, for which memory is asked before it is needed */ };

#if defined(__AVX512F__)
enum { LANES = 8 };
#elif defined(__AVX__)
enum { LANES = 4 };
#else
enum { LANES = 2 };
#endif

typedef double Lanes __attribute__((vector_size(8 * LANES), aligned(8), may_alias));

/* c += a b, where a is WIDTH × depth with a[i][k] at a[i * down + k * across]. If `lower`, what lies above the
 * diagonal may be left out: a form is kept in its lower triangle, until it is a cost to go. */
static inline void add_product(int lower, int depth, const double *a, int down, int across, const Row *b, Row *c) {
    for (int i = 0; i < WIDTH; i += 4)
        for (int j = 0; j * LANES < (lower ? i + 4 : WIDTH); j += 3) {
            Lanes sum[4][3];
            for (int r = 0; r < 4; r++)
                for (int s = 0; s < 3; s++) sum[r][s] = ((Lanes *)c[i + r])[j + s];
            for (int k = 0; k < depth; k++)
                for (int r = 0; r < 4; r++)
                    for (int s = 0; s < 3; s++)
                        sum[r][s] += a[(i + r) * down + k * across] * ((const Lanes *)b[k])[j + s];
            for (int r = 0; r < 4; r++)
                for (int s = 0; s < 3; s++) ((Lanes *)c[i + r])[j + s] = sum[r][s];
        }
}

static inline void add_scaled(double factor, const double *restrict from, double *restrict to) {
    for (int j = 0; j < WIDTH; j++) to[j] += factor * from[j];
}

static inline double dot(int count, const double *a, const double *b) {
    double sum = 0;
    for (int j = 0; j < count; j++) sum += a[j] * b[j];
    return sum;
}

/* One knot's own cost, with the weighted squares of `count` of its rows. Many rows share a few outputs. So their
 * squares are summed in all the columns first, and each output is then put in terms of the knot's own step once.
 * `square` is room for those sums, and is all zero before and after. */
static void stage_cost(const Problem *p, int knot, const int32_t *rows, int count, double square[OUTPUTS][COLUMNS],
                       Row *form, Row gradient) {
    memcpy(form, p->hessian + knot * WIDTH, WIDTH * sizeof(Row));
    memcpy(gradient, p->gradient[knot], sizeof(Row));
    for (int j = 0; j < WIDTH; j++) form[j][j] += p->diagonal[knot][j];
    double pull[OUTPUTS] = {0};
    uint64_t used[OUTPUTS][2] = {{0}}; /* a bit for each column */
    for (int r = 0; r < count; r++) {
        const long row = rows[r], soon = rows[r + AHEAD < count ? r + AHEAD : r];
        __builtin_prefetch(p->slope + soon * p->slopes), __builtin_prefetch(p->slope + (soon + 1) * p->slopes - 1);
        __builtin_prefetch(p->column + soon * p->slopes), __builtin_prefetch(p->weight + soon);
        __builtin_prefetch(p->offset + soon);
        const uint8_t *column = p->column + row * p->slopes;
        const double *slope = p->slope + row * p->slopes;
        int slopes = p->slopes;
        while (slopes && slope[slopes - 1] == 0) slopes--;
        unsigned __int128 mine = 0;
        for (int i = 0; i < slopes; i++) mine |= (unsigned __int128)1 << column[i];
        for (int i = 0; i < slopes; i++) {
            const int output = column[i] - WIDTH;
            const double weighted = p->weight[row] * slope[i];
            *(output < 0 ? gradient + column[i] : pull + output) += weighted * p->offset[row];
            if (output >= 0) used[output][0] |= mine, used[output][1] |= mine >> 64;
            for (int j = 0; j < slopes; j++)
                if (output >= 0) square[output][column[j]] += weighted * slope[j];
                else if (column[j] < WIDTH) form[column[i]][column[j]] += weighted * slope[j];
        }
    }
    const Row *outputs = p->outputs + knot * OUTPUTS;
    _Alignas(64) Row left[OUTPUTS], right[OUTPUTS];
    int depth = 0;
    for (int i = 0; i < OUTPUTS; i++) {
        if (!(used[i][0] | used[i][1])) continue;
        memcpy(left[depth], outputs[i], sizeof(Row));
        memcpy(right[depth], square[i], sizeof(Row));
        add_scaled(pull[i], outputs[i], gradient);
        for (int half = 0; half < 2; half++)
            for (uint64_t bits = used[i][half]; bits; bits &= bits - 1) {
                const int j = 64 * half + __builtin_ctzll(bits);
                if (j < WIDTH) add_scaled(square[i][j], outputs[i], form[j]);
                else add_scaled(square[i][j], outputs[j - WIDTH], right[depth]);
                square[i][j] = 0;
            }
        depth++;
    }
    add_product(1, depth, left[0], 1, WIDTH, right, form);
}

/* Add the cost to go, which is a form in the next state and this knot's torque. */
static void add_future(const Problem *p, int knot, const Row *to_go, const Row slope, Row *form, Row gradient) {
    const Row *following = p->following + knot * STATE;
    _Alignas(64) Row carried[WIDTH] = {{0}};
    for (int i = 0; i < WIDTH; i++) memcpy(carried[i] + STATE, to_go[i] + STATE, INPUT * sizeof(double));
    add_product(0, STATE, to_go[0], WIDTH, 1, following, carried);
    add_product(1, STATE, following[0], 1, WIDTH, carried, form);
    for (int i = 0; i < WIDTH; i++) {
        const double pull = slope[i] + dot(STATE, to_go[i], p->gap + knot * STATE);
        if (i < STATE) {
            add_scaled(pull, following[i], gradient);
        } else {
            add_scaled(1, carried[i], form[i]);
            gradient[i] += pull;
        }
    }
}

/* Minimise over the torque, by Cholesky's factors. What is left is a form in the state and the torque before. */
static int eliminate(const Problem *p, int knot, Row *form, Row gradient) {
    _Alignas(64) Row cross[INPUT] = {{0}}, negated[INPUT];
    double factor[INPUT][INPUT], inverse[INPUT], *offset = p->feedforward + knot * INPUT;
    for (int i = 0; i < INPUT; i++) {
        memcpy(cross[i], form[STATE + i], STATE * sizeof(double));
        cross[i][STATE + i] = -p->coupling[knot * INPUT + i];
        for (int j = 0; j < i; j++) {
            factor[i][j] = (form[STATE + i][STATE + j] - dot(j, factor[i], factor[j])) * inverse[j];
            add_scaled(-factor[i][j], cross[j], cross[i]);
        }
        const double pivot = form[STATE + i][STATE + i] - dot(i, factor[i], factor[i]);
        if (!(pivot > 0)) return 1;
        inverse[i] = 1 / sqrt(pivot);
        offset[i] = (gradient[STATE + i] - dot(i, factor[i], offset)) * inverse[i];
        for (int j = 0; j < WIDTH; j++) negated[i][j] = -(cross[i][j] *= inverse[i]);
    }
    memset(form + STATE, 0, INPUT * sizeof(Row));
    memset(gradient + STATE, 0, INPUT * sizeof(double));
    add_product(1, INPUT, cross[0], 1, WIDTH, negated, form);
    for (int i = 0; i < INPUT; i++) add_scaled(offset[i], negated[i], gradient);
    for (int i = INPUT - 1; i >= 0; i--) {
        for (int j = i + 1; j < INPUT; j++) {
            add_scaled(-factor[j][i], negated[j], negated[i]);
            offset[i] -= factor[j][i] * offset[j];
        }
        offset[i] *= inverse[i];
        for (int j = 0; j < WIDTH; j++) negated[i][j] *= inverse[i];
    }
    memcpy(p->gain + knot * INPUT, negated, sizeof negated);
    return 0;
}

static void roll_out(const Problem *p) {
    Row known = {0}; /* the state, and the torque before */
    for (int knot = 0; knot < p->intervals; knot++) {
        double *step = p->step + knot * COLUMNS;
        memcpy(step, known, STATE * sizeof(double));
        for (int i = 0; i < INPUT; i++)
            step[STATE + i] = dot(WIDTH, p->gain[knot * INPUT + i], known) - p->feedforward[knot * INPUT + i];
        for (int i = 0; i < OUTPUTS; i++) step[WIDTH + i] = dot(WIDTH, p->outputs[knot * OUTPUTS + i], step);
        for (int i = 0; i < STATE; i++)
            known[i] = dot(WIDTH, p->following[knot * STATE + i], step) + p->gap[knot * STATE + i];
        memcpy(known + STATE, step + STATE, INPUT * sizeof(double));
    }
    memcpy(p->step + p->intervals * COLUMNS, known, STATE * sizeof(double));
    for (long row = 0; row < p->rows; row++) {
        const double *step = p->step + p->knot[row] * COLUMNS;
        double change = 0;
        for (long entry = row * p->slopes; entry < (row + 1) * p->slopes; entry++)
            change += p->slope[entry] * step[p->column[entry]];
        p->change[row] = change;
    }
}

/* The rows that count at knot k are counted[first[k]] up to counted[first[k + 1]]. Returns 1 if it is not convex. */
int sweep(const Problem *p, const int32_t *counted, const int32_t *first) {
    _Alignas(64) Row forms[2][WIDTH], gradients[2];
    double square[OUTPUTS][COLUMNS] = {{0}};
    for (int knot = p->intervals; knot >= 0; knot--) {
        const int here = knot % 2, next = 1 - here;
        stage_cost(p, knot, counted + first[knot], first[knot + 1] - first[knot], square, forms[here], gradients[here]);
        if (knot < p->intervals) {
            add_future(p, knot, forms[next], gradients[next], forms[here], gradients[here]);
            if (eliminate(p, knot, forms[here], gradients[here])) return 1;
        }
        for (int i = 0; i < WIDTH; i++)
            for (int j = 0; j < i; j++) forms[here][j][i] = forms[here][i][j];
    }
    roll_out(p);
    return 0;
}
