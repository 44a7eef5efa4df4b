/* From the reference and the MPC's answer to the legs' command. */
#include <arpa/inet.h>
#include <string.h>

#include "../c/kernels.h"
#include "control.h"

#define YIELDING 0.3 /* of a standing leg's stiffness, in a gait */

void capriole_drop_correction(control_t *c)
{
    capriole_forget(c->mpc);
    memset(c->tracker.extra_force, 0, sizeof c->tracker.extra_force);
    memset(c->feedback->extra_acceleration, 0, sizeof c->feedback->extra_acceleration);
}

int capriole_correct(control_t *c)
{
    const int status = capriole_solve(c->mpc);
    if (status != CAPRIOLE_SOLVED) {
        capriole_drop_correction(c);
        return status;
    }
    const stage_t *stage = &c->reference->tables.stages[c->reference->knot];
    const double *u = c->mpc->inputs[0];
    for (int j = 0; j < 12; j++) {
        const int leg = j / 3;
        double force = 0.0;
        for (int axis = 0; axis < 3; axis++)
            force += stage->axes[leg][axis][j % 3] * u[3 * leg + axis];
        c->tracker.extra_force[j] = stage->stance[leg] * c->robot->weight * force;
        c->feedback->extra_acceleration[j] = ACCELERATION_UNIT * u[U_ACCELERATIONS + j];
    }
    for (int leg = 0; leg < 4; leg++)
        change_axes(c->reference->axes, c->tracker.extra_force + 3 * leg, 1);
    return status;
}

static void drive(command_t *command, const double *tau, const double *q_des, const double *qd_des)
{
    capriole_motor_torques(1, tau, qd_des, command->joints[TAU_FF]);
    memcpy(command->joints[Q_DES], q_des, sizeof command->joints[Q_DES]);
    memcpy(command->joints[QD_DES], qd_des, sizeof command->joints[QD_DES]);
}

/* A standing leg's spring keeps its foot from sliding away in a jump. In a gait the trunk must be free to leave the
 * reference, so the spring is weaker there. */
static void set_gains(control_t *c)
{
    const double yielding = c->phases->may_step_sooner ? YIELDING : 1.0;
    for (int j = 0; j < 12; j++) {
        const int swinging = c->phases->phase[j / 3] == CAPRIOLE_SWING;
        const double *gains = swinging ? c->gains.swing : c->gains.stance;
        const double bandwidth = swinging ? c->reference->tracking.swing_bandwidth : 1.0;
        c->command->joints[KP][j] = bandwidth * bandwidth * gains[0] * (swinging ? 1.0 : yielding);
        c->command->joints[KD][j] = is_landing(c->robot, c->phases, j / 3) ? c->gains.landing_kd : bandwidth * gains[1];
    }
}

static int is_on_schedule(const control_t *c, int leg)
{
    return c->phases->phase[leg] == CAPRIOLE_SWING || c->phases->phase[leg] == CAPRIOLE_STANCE;
}

/* A knee's transmission stretches, so its command leads the reference's changes of torque. */
static void allow_for_stretch(control_t *c, int leg)
{
    double(*joints)[12] = c->command->joints;
    const int knee = 3 * leg + 2;
    const double torque = joints[TAU_FF][knee], rate = joints[QD_DES][knee];
    CALL(wind_up, IN(&torque, &rate, &c->state->knee_stretch, &c->reference->knee_loading[leg]),
         OUT(&joints[TAU_FF][knee], &joints[QD_DES][knee]));
}

void capriole_command(control_t *c)
{
    const setpoint_t *ahead = &c->reference->ahead;
    const double span = c->state->age + c->phases->lead, *extra_acceleration = c->feedback->extra_acceleration;
    const int *phase = c->phases->phase;
    double on_schedule[4], prescribed[12], q[19], v[18], qdd[12], force[12], tau[12];
    for (int j = 0; j < 12; j++) {
        on_schedule[j / 3] = is_on_schedule(c, j / 3);
        prescribed[j] = phase[j / 3] == CAPRIOLE_LATE ? c->gains.probe_force * ahead->normal[j]
                                                      : c->gains.early_share * ahead->force[j];
    }
    CALL(joint_targets,
         IN(c->state->q, c->state->v, c->tracker.error, ahead->q, ahead->qd, ahead->qdd, ahead->force, ahead->normal,
            c->tracker.extra_force, extra_acceleration, on_schedule, prescribed, &c->robot->friction, &span),
         OUT(q, v, qdd, force));
    for (int j = 0; j < 12; j++)
        force[j] *= c->tracker.mass.ratio;
    capriole_inverse_dynamics(q, v, qdd, force, tau);
    for (int j = 0; j < 12; j++) {
        tau[j] -= on_schedule[j / 3] * ahead->learned_torque[j];
        if (phase[j / 3] == CAPRIOLE_LATE)
            v[V_JOINTS + j] *= c->reference->tracking.late_joint_rate;
        /* In a balance the standing legs' damping would otherwise slow the trunk's swings. */
        if (phase[j / 3] == CAPRIOLE_STANCE && c->feedback->balancing)
            v[V_JOINTS + j] += span * extra_acceleration[j];
        if (phase[j / 3] != CAPRIOLE_SWING)
            q[Q_JOINTS + j] = ahead->q[j]; /* a weak spring, for a foot that finds no ground */
    }
    drive(c->command, tau, q + Q_JOINTS, v + V_JOINTS);
    set_gains(c);
    for (int leg = 0; leg < 4; leg++)
        if (on_schedule[leg] && !is_landing(c->robot, c->phases, leg))
            allow_for_stretch(c, leg);
}

void capriole_feed_forward(control_t *c)
{
    drive(c->command, c->reference->ahead.tau, c->reference->ahead.q, c->reference->ahead.qd);
}

static unsigned big_endian(double value)
{
    const union {
        float value;
        uint32_t bits;
    } number = {(float)value};
    return htonl(number.bits);
}

double capriole_pack(const command_t *command, unsigned *packed)
{
    double square = 0.0;
    for (int row = 0; row < 6; row++)
        for (int j = 0; j < 12; j++) {
            *packed++ = big_endian(command->joints[row][j]);
            square += command->joints[row][j] * command->joints[row][j];
        }
    return sqrt(square);
}

void capriole_pack_knots(const double *knots, int count, double scale, unsigned *packed)
{
    for (int i = 0; i < 36 * count; i++)
        packed[i] = big_endian(i % 36 < 12 ? scale * knots[i] : knots[i]);
}
