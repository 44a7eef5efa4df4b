/* The leg boards and the motors, stepped with the physics. */
#ifndef CAPRIOLE_LEGS_H
#define CAPRIOLE_LEGS_H

#include "guard.h"

/* As in robots/motor.py, with every quantity at the joint. */
typedef struct {
    double clamp, peak, stall, free_speed, viscous, dry;
    double supply; /* the battery's voltage over the nominal one */
    double gain;   /* the factor on kp and kd */
} leg_motor;

typedef struct {
    leg_motor motor[12];
    int position[12], velocity[12]; /* each joint's place in qpos and qvel */
    int foot_geom[4], ground_body;
    int substeps;    /* in one tick */
    int lag;         /* the substeps that pass before a new drive reaches the motors */
    guard_drive old; /* the drive of the tick before */
    /* What the last tick did. */
    double torque[12], foot_force[4][3]; /* means; ground on foot, in world axes */
    int struck_geom;                     /* a part other than a foot that pressed on the ground, or -1 */
} legs;

double legs_deliver(const leg_motor *motor, double demand, double qd);

/* One tick. `model` and `data` are MuJoCo's. */
void legs_advance(legs *l, const void *model, void *data, const guard_drive *drive);

#endif
