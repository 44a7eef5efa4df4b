#include "legs.h"

#include <math.h>
#include <mujoco/mujoco.h>
#include <string.h>

/* As fmin(fmax(value, low), high), which are calls to a library. */
static double clip(double value, double low, double high) {
    const double raised = value > low ? value : low;
    return raised < high ? raised : high;
}

double legs_deliver(const leg_motor *motor, double supply, double demand, double qd) {
    const double back_emf = qd / motor->free_speed;
    const double driven = clip(clip(demand, -motor->clamp, motor->clamp), motor->stall * (-supply - back_emf),
                               motor->stall * (supply - back_emf));
    const double friction = motor->viscous * qd + motor->dry * ((qd > 0) - (qd < 0));
    return motor->strength * clip(driven, -motor->peak, motor->peak) - friction;
}

/* The torque on the link. Within the play there is none, and teeth that part cannot pull. */
static double transmit(const leg_transmission *t, double twist, double twist_rate) {
    const double engaged = twist - clip(twist, -t->play / 2, t->play / 2);
    const double torque = t->stiffness * engaged + t->damping * twist_rate;
    return t->play == 0 || torque * engaged > 0 ? torque : 0;
}

static void drive_joints(legs *l, const mjModel *m, mjData *d, const guard_drive *drive) {
    const double supply = l->supply * (1 - l->sag * l->load);
    l->load = 0;
    for (int j = 0; j < GUARD_JOINTS; j++) {
        const leg_motor *motor = &l->motor[j];
        const leg_transmission *transmission = &l->transmission[j];
        const double q = l->rotor[0][j], qd = l->rotor[1][j];
        const double error = drive->q_des[j] - (q + motor->zero);
        const double feedback = drive->kp[j] * error + drive->kd[j] * (drive->qd_des[j] - qd);
        const double torque = legs_deliver(motor, supply, drive->tau_ff[j] + motor->gain * feedback, qd);
        double on_link = torque;
        if (transmission->stiffness) {
            on_link = transmit(transmission, q - d->qpos[l->position[j]], qd - d->qvel[l->velocity[j]]);
            l->rotor[1][j] += (torque - on_link) / transmission->inertia * m->opt.timestep;
            l->rotor[0][j] += l->rotor[1][j] * m->opt.timestep;
        }
        d->qfrc_applied[l->velocity[j]] = on_link + l->outside[j];
        l->torque[j] += torque / l->substeps;
        l->load += clip(fabs(torque) / motor->peak, 0, 1) / GUARD_JOINTS;
    }
}

static void follow_rigid_joints(legs *l, const mjData *d) {
    for (int j = 0; j < GUARD_JOINTS; j++)
        if (!l->transmission[j].stiffness) {
            l->rotor[0][j] = d->qpos[l->position[j]];
            l->rotor[1][j] = d->qvel[l->velocity[j]];
        }
}

/* A shank's shape may reach into its foot's sphere, and what touches the ground in there is the foot. */
static int is_foot(const mjModel *m, const mjData *d, int foot, int part, const mjContact *contact) {
    return part == foot || mju_dist3(contact->pos, d->geom_xpos + 3 * foot) < m->geom_size[3 * foot] + m->geom_margin[foot];
}

/* All that is not the robot. A flexible body has no geom. */
static int is_ground(const legs *l, const mjModel *m, int geom) {
    return geom < 0 || m->body_rootid[m->geom_bodyid[geom]] != l->trunk_body;
}

static void note_contacts(legs *l, const mjModel *m, const mjData *d) {
    for (int i = 0; i < d->ncon; i++) {
        const mjContact *contact = &d->contact[i];
        const int ground_first = is_ground(l, m, contact->geom[0]);
        if (ground_first == is_ground(l, m, contact->geom[1])) continue;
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

void legs_advance(legs *l, const guard_drive *drive, const void *model, void *data) {
    memmove(l->drives + 1, l->drives, sizeof l->drives - sizeof *drive);
    l->drives[0] = *drive;
    memset(l->torque, 0, sizeof l->torque);
    memset(l->foot_force, 0, sizeof l->foot_force);
    l->struck_geom = -1;
    mjcb_time = NULL; /* or MuJoCo's Python package times every stage of every step */
    for (int substep = 0; substep < l->substeps; substep++) {
        drive_joints(l, model, data, &l->drives[(l->lag - substep + l->substeps - 1) / l->substeps]);
        mj_step(model, data);
        follow_rigid_joints(l, data);
        note_contacts(l, model, data);
    }
}
