/* The leg boards, the motors and their transmissions, stepped with the physics. */
#ifndef CAPRIOLE_LEGS_H
#define CAPRIOLE_LEGS_H

#include "guard.h"

enum { LEGS_DRIVES = 4 }; /* of the latest ticks, kept while they are on their way to the motors */

/* As in robots/motor.py, with every quantity at the joint. */
typedef struct {
    double clamp, peak, stall, free_speed, viscous, dry;
    double strength; /* the factor on the torque that is delivered */
    double gain;     /* the factor on kp and kd */
    double zero;     /* what the encoder reads too much, which misleads the leg board too */
} leg_motor;

/* A rotor that drives its link through a spring with play. With no stiffness it is part of the link. */
typedef struct {
    double inertia, stiffness, damping, play;
} leg_transmission;

typedef struct {
    leg_motor motor[12];
    leg_transmission transmission[12];
    double supply, sag;             /* the battery's voltage over the nominal one; its share lost at peak current */
    int position[12], velocity[12]; /* each joint's place in qpos and qvel */
    int foot_geom[4], trunk_body;
    int substeps;                    /* in one tick */
    int lag;                         /* the substeps that pass before a new drive reaches the motors */
    guard_drive drives[LEGS_DRIVES]; /* the newest first */
    double rotor[2][12];             /* angles and rates at the motors, where the encoders are */
    double outside[12];             /* torques on the links that no motor gives */
    double load;                     /* the motors' current, over their peak */
    /* What the last tick did. */
    double torque[12], foot_force[4][3]; /* means; ground on foot, in world axes */
    int struck_geom;                     /* a part other than a foot that pressed on the ground, or -1 */
} legs;

double legs_deliver(const leg_motor *motor, double supply, double demand, double qd);

/* One tick, at whose start `drive` is sent on its way. `model` and `data` are MuJoCo's. */
void legs_advance(legs *l, const guard_drive *drive, const void *model, void *data);

#endif
