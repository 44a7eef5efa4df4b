/* Private to the guard. */
#ifndef CAPRIOLE_GUARD_INTERNAL_H
#define CAPRIOLE_GUARD_INTERNAL_H

#include "guard.h"

/* bounds.c */

/* Whether a working encoder could have given joint j's angle and rate. */
int guard_is_plausible(const guard_sensors *sensors, int j);

/* Believe this tick's joint readings, or count them as one more bad frame in a row. */
void guard_judge_frame(guard_encoders *encoders, const guard_sensors *sensors, int64_t now_us);

/* Bring joint j of a finite `drive` within the limits, at the measured angle and rate. */
void guard_bound_joint(const guard_limits *limits, const guard_sensors *sensors, int j, guard_drive *drive);

/* plan.c */

/* Whether every number in it is finite, and every time is one that a plan can have. */
int guard_jump_is_sound(const guard_jump *jump);

void guard_plan_add(guard_plan *plan, const guard_jump *jump);

/* Seconds into the plan, had its clock run on since the last message. */
double guard_plan_time(const guard_plan *plan, int64_t now_us);

/* Whether the jump is past its commit and not yet over, and the guard has every knot from here to its end. */
int guard_plan_is_committed(const guard_plan *plan, int64_t now_us);

/* The plan's torques with PD on its angles and rates. Only for a jump that is, or has been, committed. */
guard_drive guard_plan_drive(const guard_plan *plan, int64_t now_us);

#endif
