/* From the reference and the MPC's solution to the legs' command. */
#include <arpa/inet.h>
#include <math.h>
#include <string.h>

#include "kernels.h"

#define LATE_RATE 0.1 /* of the rates that would keep a late foot under the trunk; more would jolt the leg */
#define FIRM_SWING 1.7 /* times the bandwidth of a swinging leg, in the trot's short swings */

void capriole_inverse_dynamics(const double *q, const double *v, const double *qdd, const double *force, double *tau)
{
    CALL(inverse_dynamics, IN(q, v, qdd, force), OUT(tau));
}

void capriole_torques(reference_t *reference)
{
    double q[19], v[18];
    memcpy(q, reference->pose, sizeof reference->pose);
    memcpy(q + Q_JOINTS, reference->q, sizeof reference->q);
    memcpy(v, reference->twist, sizeof reference->twist);
    memcpy(v + V_JOINTS, reference->qd, sizeof reference->qd);
    capriole_inverse_dynamics(q, v, reference->qdd, reference->force, reference->tau);
}

static void drive(capriole_t *c, const double *tau, const double *q_des, const double *qd_des)
{
    CALL(motor_torque, IN(tau, qd_des), OUT(c->joints[TAU_FF]));
    memcpy(c->joints[Q_DES], q_des, sizeof c->joints[Q_DES]);
    memcpy(c->joints[QD_DES], qd_des, sizeof c->joints[QD_DES]);
}

void capriole_command(capriole_t *c)
{
    const reference_t *ahead = &c->ahead;
    double on_schedule[4], prescribed[12];
    for (int j = 0; j < 12; j++) {
        const int leg = j / 3, phase = c->phase[leg];
        const double *gains = phase == CAPRIOLE_SWING ? c->swing_gains : c->stance_gains;
        on_schedule[leg] = phase == CAPRIOLE_SWING || phase == CAPRIOLE_STANCE;
        prescribed[j] = phase == CAPRIOLE_LATE ? c->probe_force * ahead->normal[j] : c->early_share * ahead->force[j];
        const double firmness = c->walking && phase == CAPRIOLE_SWING ? FIRM_SWING : 1.0;
        c->joints[KP][j] = firmness * firmness * gains[0];
        c->joints[KD][j] = is_landing(c, leg) ? c->landing_kd : firmness * gains[1];
    }
    const double span = c->estimate_age + c->lead;
    double q[19], v[18], qdd[12], force[12], tau[12];
    CALL(joint_targets,
         IN(c->q, c->v, c->error, ahead->q, ahead->qd, ahead->qdd, ahead->force, ahead->normal, c->extra_force,
            c->extra_acceleration, on_schedule, prescribed, &c->friction, &span),
         OUT(q, v, qdd, force));
    for (int j = 0; j < 12; j++)
        force[j] *= c->scale.ratio;
    capriole_inverse_dynamics(q, v, qdd, force, tau);
    for (int j = 0; j < 12; j++) {
        if (c->phase[j / 3] == CAPRIOLE_LATE && !c->walking)
            v[V_JOINTS + j] *= LATE_RATE;
        if (c->phase[j / 3] == CAPRIOLE_STANCE && c->balance.under_way) /* or the damping would hold back its swings */
            v[V_JOINTS + j] += span * c->extra_acceleration[j];
        if (c->phase[j / 3] != CAPRIOLE_SWING)
            q[Q_JOINTS + j] = ahead->q[j]; /* a weak spring, for a foot that finds no ground */
    }
    drive(c, tau, q + Q_JOINTS, v + V_JOINTS);
    for (int leg = 0; leg < 4; leg++) {
        if (!on_schedule[leg] || is_landing(c, leg))
            continue;
        const int knee = 3 * leg + 2;
        const double torque = c->joints[TAU_FF][knee], rate = c->joints[QD_DES][knee];
        CALL(wind_up, IN(&torque, &rate, &c->filter.faults.sizes[FAULT_STRETCH], &c->knee_loading[leg]),
             OUT(&c->joints[TAU_FF][knee], &c->joints[QD_DES][knee]));
    }
}

void capriole_follow(capriole_t *c)
{
    if (c->walking)
        capriole_torques(&c->ahead);
    drive(c, c->ahead.tau, c->ahead.q, c->ahead.qd);
}

double capriole_command_size(const capriole_t *c)
{
    double square = 0.0;
    for (int row = 0; row < 6; row++)
        for (int j = 0; j < 12; j++)
            square += c->joints[row][j] * c->joints[row][j];
    return sqrt(square);
}

void capriole_pack(capriole_t *c)
{
    for (int row = 0; row < 6; row++)
        for (int j = 0; j < 12; j++) {
            const union {
                float value;
                uint32_t bits;
            } number = {(float)c->joints[row][j]};
            c->packed[row][j] = htonl(number.bits);
        }
}
