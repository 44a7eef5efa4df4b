/* The parts of capriole_track. */
#pragma once

#include "../c/common.h"
#include "control.h"

void predict_momentum(control_t *c); /* adds to the error in the MPC's problem */
void estimate_mass(control_t *c);
void find_origin(control_t *c, double origin[3]);  /* where the reference's origin is taken to be */
double sinking_speed(const control_t *c, int leg); /* at which a late foot is to seek the ground */
void bound_accelerations(control_t *c);
void set_phase_rate(control_t *c);
void balance(control_t *c);
