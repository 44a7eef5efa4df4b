/* Private to the guard: the bounds on one joint's gains, angle and torque. */
#ifndef CAPRIOLE_GUARD_BOUNDS_H
#define CAPRIOLE_GUARD_BOUNDS_H

#include "guard.h"

/* Whether a working encoder could have given joint j's angle and rate. */
int guard_is_plausible(const guard_sensors *sensors, int j);

/* Bring joint j of a finite `drive` within the limits, at the measured angle and rate. */
void guard_bound_joint(const guard_limits *limits, const guard_sensors *sensors, int j, guard_drive *drive);

#endif
