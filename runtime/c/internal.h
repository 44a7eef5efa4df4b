/* What the library's files share. */
#ifndef CAPRIOLE_INTERNAL_H
#define CAPRIOLE_INTERNAL_H

#include <math.h>

#include "capriole.h"

#define TICK 0.002   /* s */
#define KNOT_TIME 0.01 /* s */
#define LANDING_TIME 0.15 /* in the robot's units */
enum { NORMAL_ROW = 4, MOTOR_ROW, LEG_LIMITS }; /* a leg's rows, after +t1, -t1, +t2 and -t2 */
#define FORCE_LIMITS (4 * LEG_LIMITS)

/* A row of a step's limits, on three inputs in a row: a foot's force, or a leg's accelerations. */
typedef struct {
    int first;
    double coefficient[3];
} limit_t;

static inline limit_t limit_row(const stage_t *stage, int row)
{
    if (row >= FORCE_LIMITS) {
        const int joint = row - FORCE_LIMITS;
        return (limit_t){U_ACCELERATIONS + joint - joint % 3, {joint % 3 == 0, joint % 3 == 1, joint % 3 == 2}};
    }
    const int leg = row / LEG_LIMITS, face = row % LEG_LIMITS;
    const float *lever = stage->lever[leg];
    if (face == MOTOR_ROW)
        return (limit_t){3 * leg, {lever[0], lever[1], lever[2]}};
    if (face == NORMAL_ROW)
        return (limit_t){3 * leg, {0.0, 0.0, 1.0}};
    const double sign = face % 2 ? -1.0 : 1.0;
    return (limit_t){3 * leg, {face < 2 ? sign : 0.0, face < 2 ? 0.0 : sign, -stage->friction[leg][face / 2]}};
}

static inline double value_of(limit_t limit, const double *u)
{
    u += limit.first;
    return limit.coefficient[0] * u[0] + limit.coefficient[1] * u[1] + limit.coefficient[2] * u[2];
}

static inline double dot(const float *row, const double *vector, int count)
{
    double sum = 0.0;
    for (int i = 0; i < count; i++)
        sum += row[i] * vector[i];
    return sum;
}

static inline double heading_of(const double *quaternion)
{
    const double x = quaternion[0], y = quaternion[1], z = quaternion[2], w = quaternion[3];
    return atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z));
}

/* From world axes to these, or `back`. */
static inline void change_axes(const double axes[3][3], double *vector, int back)
{
    const double was[3] = {vector[0], vector[1], vector[2]};
    for (int i = 0; i < 3; i++) {
        vector[i] = 0;
        for (int j = 0; j < 3; j++)
            vector[i] += was[j] * (back ? axes[j][i] : axes[i][j]);
    }
}

/* A plan's tables are in world axes, and the trot's in its trunk's. */
static inline void to_tables(const capriole_t *c, double *vector, int back)
{
    if (c->walking)
        change_axes(c->walk.axes, vector, back);
}

/* The QP as it stands for one step of the horizon, once early and late legs are taken into account. */
typedef struct {
    const stage_t *stage;
    double lower[NC], upper[NC];
    double early_force[12];
    int has_early_force;
} step_t;

#define LIMIT_TOLERANCE 1e-7 /* in the inputs' units */

static inline int is_broken(const step_t *step, int row, const double *u)
{
    const double value = value_of(limit_row(step->stage, row), u);
    return value > step->upper[row] + LIMIT_TOLERANCE || value < step->lower[row] - LIMIT_TOLERANCE;
}

enum { TAU_FF, Q_DES, QD_DES, KP, KD }; /* the rows of a command */

/* Until shortly after the start of its stance. */
static inline int is_landing(const capriole_t *c, int leg)
{
    return c->phase[leg] != CAPRIOLE_SWING && c->clock < c->stance_start[leg] + LANDING_TIME * c->time;
}

/* The sensors and the torques as they were at one instant. */
typedef struct {
    sample_t sample;
    double jolt;        /* the square of how far the acceleration may have been from its samples */
    int fresh, clipped; /* the gyroscope's */
} aligned_t;

void align(capriole_t *c, aligned_t *out);
void forget_history(capriole_t *c);
int follow_steering(capriole_t *c); /* samples the trot's reference, and returns the knot */
void find_origin(capriole_t *c, double origin[3]);   /* where the plan's origin is taken to be */
double sinking_speed(const capriole_t *c, int leg); /* at which a foot that should stand is to seek the ground */
void bound_accelerations(capriole_t *c);
void set_pace(capriole_t *c);
void balance(capriole_t *c);
void weigh(capriole_t *c);
void pose_steps(const capriole_t *c, step_t steps[CAPRIOLE_STEPS]);
void advance(const stage_t *stage, const double *x, const double *u, double *next);
void solve_unconstrained(const capriole_t *c, const step_t *steps, double inputs[][NU]);

/* `solve` finds the unconstrained answer in c->inputs, and leaves the QP's there. */
struct back_end {
    void *(*open)(void);
    void (*close)(void *solver);
    void (*forget)(void *solver);
    int (*solve)(void *solver, capriole_t *c, const step_t *steps); /* 0 on success */
};

#endif
