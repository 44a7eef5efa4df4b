/* Small helpers that several stages share. */
#pragma once

#include <math.h>

#include "signals.h"

#define TICK 0.002        /* s */
#define KNOT_TIME 0.01    /* s */
#define LANDING_TIME 0.15 /* for which a foot counts as landing, after its stance begins; in the robot's units */

static inline double clip(double value, double low, double high)
{
    return fmin(fmax(value, low), high);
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

static inline int is_landing(const robot_t *robot, const phases_t *phases, int leg)
{
    return phases->phase[leg] != CAPRIOLE_SWING &&
           phases->clock < phases->stance_start[leg] + LANDING_TIME * robot->time;
}

/* How far the foot leaves the ground for a turn of the knee. `normals` has the ground's under each foot. */
static inline double knee_lever(const kinematics_t *body, const double normals[12], int leg)
{
    double lever = 0.0;
    for (int axis = 0; axis < 3; axis++)
        lever += normals[3 * leg + axis] * body->jacobian[leg][axis][2];
    return lever;
}
