/* The arithmetic of a tick. The equations are in codegen/symbolic/, from which generated.c is made. */
#include <stddef.h>
#include <string.h>

#include "generated.h"
#include "internal.h"

#define IN(...) ((const double *[]){__VA_ARGS__})
#define OUT(...) ((double *[]){__VA_ARGS__})
#define CALL(function, in, out) generated_##function(in, out, NULL, NULL, 0)

#define BASE_ENTRIES ((int)(offsetof(reference_t, q) / sizeof(double)))
#define ENTRIES ((int)(sizeof(reference_t) / sizeof(double)))

void capriole_kinematics(const double *q, const double *v, kinematics_t *body)
{
    CALL(kinematics, IN(q, v), OUT(body->com, body->momentum, *body->foot, *body->foot_velocity, **body->jacobian));
}

void capriole_inverse_dynamics(const double *q, const double *v, const double *qdd, const double *force, double *tau)
{
    CALL(inverse_dynamics, IN(q, v, qdd, force), OUT(tau));
}

void capriole_estimate(capriole_t *c)
{
    const filter_t last = c->filter;
    filter_t *next = &c->filter;
    CALL(estimator,
         IN(*last.mean, *last.covariance, last.bias, last.last_acc, c->sensors, c->heading, c->trust, c->now.normal,
            &c->gravity, &c->dt),
         OUT(*next->mean, *next->covariance, next->bias, next->last_acc, c->q, c->v));
    capriole_kinematics(c->q, c->v, &c->body);
}

static int knot_at(const capriole_t *c, double time)
{
    int low = 0, high = c->knots;
    while (high - low > 1) {
        const int middle = (low + high) / 2;
        if (c->segments[middle].start <= time)
            low = middle;
        else
            high = middle;
    }
    return low;
}

/* Fill `count` entries from `first`, and likewise every `stride` entries after, with their values at `time`. */
static void evaluate(const capriole_t *c, double time, int first, int count, int stride, reference_t *reference)
{
    const segment_t *segment = &c->segments[knot_at(c, time)];
    const double *power = (const double *)segment->power, s = time - segment->start;
    for (int start = first; start < ENTRIES; start += stride)
        for (int i = start; i < start + count; i++)
            ((double *)reference)[i] = power[i] + s * (power[ENTRIES + i] + s * power[2 * ENTRIES + i]);
}

void capriole_sample(capriole_t *c)
{
    evaluate(c, c->clock, 0, BASE_ENTRIES, ENTRIES, &c->now);
    evaluate(c, c->clock + c->lead, 0, BASE_ENTRIES, ENTRIES, &c->ahead);
    for (int leg = 0; leg < 4; leg++) {
        evaluate(c, c->leg_clock[leg], BASE_ENTRIES + 3 * leg, 3, 12, &c->now);
        evaluate(c, c->leg_clock[leg] + c->lead, BASE_ENTRIES + 3 * leg, 3, 12, &c->ahead);
    }
    c->problem.knot = knot_at(c, c->clock + c->lead);
}

void capriole_track(capriole_t *c)
{
    const reference_t *now = &c->now;
    CALL(tracking_error,
         IN(c->error, c->q, c->v, c->body.momentum, *c->body.foot_velocity, **c->body.jacobian, now->pose,
            now->momentum, now->q, now->qd, c->grounded, c->sinking, c->extra_acceleration, &c->dt),
         OUT(c->problem.state));
    memcpy(c->error, c->problem.state, sizeof c->error);
}

static void drive(capriole_t *c, const double *tau, const double *q_des, const double *qd_des)
{
    CALL(motor_torque, IN(tau, qd_des), OUT(c->joints[0]));
    memcpy(c->joints[1], q_des, sizeof c->joints[1]);
    memcpy(c->joints[2], qd_des, sizeof c->joints[2]);
}

void capriole_command(capriole_t *c)
{
    const reference_t *ahead = &c->ahead;
    double q[19], v[18], qdd[12], force[12], tau[12];
    CALL(joint_targets,
         IN(c->q, c->v, c->error, ahead->q, ahead->qd, ahead->qdd, ahead->force, ahead->normal, c->extra_force,
            c->extra_acceleration, c->driven, *c->prescribed, &c->friction, &c->lead),
         OUT(q, v, qdd, force));
    capriole_inverse_dynamics(q, v, qdd, force, tau);
    drive(c, tau, q + 7, v + 6);
}

void capriole_follow(capriole_t *c)
{
    drive(c, c->ahead.tau, c->ahead.q, c->ahead.qd);
}
