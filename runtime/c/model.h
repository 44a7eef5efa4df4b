/* The robot's kinematics and dynamics, which every stage may use. */
#pragma once

#include "signals.h"

void capriole_kinematics(const double *q, const double *v, kinematics_t *body);
void capriole_inverse_dynamics(const double *q, const double *v, const double *qdd, const double *force, double *tau);
void capriole_torques(setpoint_t *setpoint); /* its `tau`, from the rest of it */
/* What must be commanded for the joints to get `tau` at the rates `qd`, against the motors' friction. Each array has
 * `rows` rows of 12. */
void capriole_motor_torques(int rows, const double *tau, const double *qd, double *commanded);
