#include "legs.h"

#include <math.h>
#include <mujoco/mujoco.h>
#include <string.h>

static double clip(double value, double low, double high) { return fmin(fmax(value, low), high); }

double legs_deliver(const leg_motor *motor, double demand, double qd) {
    const double back_emf = qd / motor->free_speed;
    const double driven = clip(clip(demand, -motor->clamp, motor->clamp), motor->stall * (-motor->supply - back_emf),
                               motor->stall * (motor->supply - back_emf));
    return clip(driven, -motor->peak, motor->peak) - motor->viscous * qd - motor->dry * ((qd > 0) - (qd < 0));
}

static void drive_joints(legs *l, mjData *d, const guard_drive *drive) {
    for (int j = 0; j < GUARD_JOINTS; j++) {
        const leg_motor *motor = &l->motor[j];
        const double q = d->qpos[l->position[j]], qd = d->qvel[l->velocity[j]];
        const double feedback = drive->kp[j] * (drive->q_des[j] - q) + drive->kd[j] * (drive->qd_des[j] - qd);
        const double demand = drive->tau_ff[j] + motor->gain * feedback;
        const double torque = legs_deliver(motor, demand, qd);
        d->qfrc_applied[l->velocity[j]] = torque;
        l->torque[j] += torque / l->substeps;
    }
}

/* A shank's shape may reach into its foot's sphere, and what touches the ground in there is the foot. */
static int is_foot(const mjModel *m, const mjData *d, int foot, int part, const mjContact *contact) {
    return part == foot || mju_dist3(contact->pos, d->geom_xpos + 3 * foot) < m->geom_size[3 * foot];
}

static void note_contacts(legs *l, const mjModel *m, const mjData *d) {
    for (int i = 0; i < d->ncon; i++) {
        const mjContact *contact = &d->contact[i];
        const int ground_first = m->geom_bodyid[contact->geom[0]] == l->ground_body;
        if (!ground_first && m->geom_bodyid[contact->geom[1]] != l->ground_body) continue;
        mjtNum local[6], world[3];
        mj_contactForce(m, d, i, local);
        if (local[0] <= 0) continue;
        const int part = contact->geom[ground_first];
        int leg = 0;
        while (leg < 4 && !is_foot(m, d, l->foot_geom[leg], part, contact)) leg++;
        if (leg == 4) {
            l->struck_geom = part;
            continue;
        }
        mju_mulMatTVec3(world, contact->frame, local);
        mju_addToScl3(l->foot_force[leg], world, (ground_first ? 1.0 : -1.0) / l->substeps);
    }
}

void legs_advance(legs *l, const void *model, void *data, const guard_drive *drive) {
    memset(l->torque, 0, sizeof l->torque);
    memset(l->foot_force, 0, sizeof l->foot_force);
    l->struck_geom = -1;
    for (int substep = 0; substep < l->substeps; substep++) {
        drive_joints(l, data, substep < l->lag ? &l->old : drive);
        mj_step(model, data);
        note_contacts(l, model, data);
    }
    l->old = *drive;
}
