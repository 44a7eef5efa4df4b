#include <string.h>

#include "kernels.h"

void capriole_kinematics(const double *q, const double *v, kinematics_t *body)
{
    CALL(kinematics, IN(q, v), OUT(body->com, body->momentum, *body->foot, *body->foot_velocity, **body->jacobian));
}

void capriole_inverse_dynamics(const double *q, const double *v, const double *qdd, const double *force, double *tau)
{
    CALL(inverse_dynamics, IN(q, v, qdd, force), OUT(tau));
}

void capriole_torques(setpoint_t *setpoint)
{
    double q[19], v[18];
    memcpy(q, setpoint->pose, sizeof setpoint->pose);
    memcpy(q + Q_JOINTS, setpoint->q, sizeof setpoint->q);
    memcpy(v, setpoint->twist, sizeof setpoint->twist);
    memcpy(v + V_JOINTS, setpoint->qd, sizeof setpoint->qd);
    capriole_inverse_dynamics(q, v, setpoint->qdd, setpoint->force, setpoint->tau);
}

void capriole_motor_torques(int rows, const double *tau, const double *qd, double *commanded)
{
    for (int first = 0; first < 12 * rows; first += 12)
        CALL(motor_torque, IN(tau + first, qd + first), OUT(commanded + first));
}
