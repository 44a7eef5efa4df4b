/* The trot as the reference: bend it to the operator and the ground, sample it, and choose the nearest tables. */
#include <string.h>

#include "../c/model.h"
#include "shared.h"

#define POSE_TIME 0.6   /* in which the nominal footholds and the trunk's height change; in the robot's units */
#define EARLY_LOAD 0.33 /* body weights: a foot that is down early applies its `early_share` of this */
#define TIE 1e-6        /* knots: a stride starts exactly on one, and rounding is not to decide on which side */
#define NEWTON_STEPS 2  /* of the inverse kinematics, after a foot's path has jumped */

static const tracking_t TRACKING = {
    .swing_bandwidth = 1.7, /* its swings are short */
    .late_joint_rate = 1.0,
    .reach_speed = 0.2,
    .reach_growth = 1.5,
    .fastest_reach = 0.4,
    .phase_rate_gain = 3.0, /* its steps are quick already */
    .waiting_rate = 0.6,    /* so that a foot which has found a drop has time to stand there */
};

void capriole_set_stepping(trot_t *t, int stepping)
{
    t->stride.stepping = stepping;
    t->io.reference->leg_odometry = stepping ? CAPRIOLE_ODOMETRY_ON : CAPRIOLE_ODOMETRY_OFF;
}

void capriole_begin_trot(trot_t *t, const tables_t *tables, int running)
{
    const state_t *state = t->io.state;
    reference_t *r = t->io.reference;
    stride_t *s = &t->stride;
    *s = (stride_t){.heading = heading_of(state->q + Q_ATTITUDE)};
    t->footing = (footing_t){0};
    t->memory = (trot_memory_t){0};
    const double x = state->q[3], y = state->q[4], z = state->q[5], w = state->q[6];
    s->roll_pitch[0] = atan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y));
    s->roll_pitch[1] = asin(clip(2 * (w * y - z * x), -1, 1));
    store(level(state->q), s->place);
    if (running)
        store(level(state->body.momentum) / t->io.robot->mass * turned_by(-s->heading), s->velocity);
    const int *phase = t->io.phases->phase;
    double lowest = INFINITY;
    for (int leg = 0; leg < 4; leg++)
        lowest = fmin(lowest, state->body.foot[leg][2]);
    for (int leg = 0; leg < 4; leg++) {
        const double complex foot = (level(state->body.foot[leg]) - level(state->q)) * turned_by(-s->heading);
        s->lift_off[leg] = s->ground[leg] = running && phase[leg] < CAPRIOLE_EARLY ? lowest : state->body.foot[leg][2];
        s->place[2] += s->ground[leg] / 4;
        store(running ? level(t->stance.feet[leg]) : foot, s->nominal_foothold[leg]);
    }
    s->height = state->q[2] - s->place[2];
    memcpy(r->now.q, state->q + Q_JOINTS, sizeof r->now.q);
    memset(r->now.learned_wrench, 0, sizeof r->now.learned_wrench);
    memset(r->now.learned_torque, 0, sizeof r->now.learned_torque);
    r->ahead = r->now;
    memset(r->clearance, 0, sizeof r->clearance);
    memset(r->knee_loading, 0, sizeof r->knee_loading);
    r->tables = *tables;
    r->tracking = TRACKING;
    capriole_set_stepping(t, 0);
}

static void ease_into_stance(trot_t *t)
{
    stride_t *s = &t->stride;
    const double gain = filter_gain(t, POSE_TIME);
    double height = 0;
    for (int leg = 0; leg < 4; leg++) {
        double *foothold = s->nominal_foothold[leg];
        store(level(foothold) + gain * (level(t->stance.feet[leg]) - level(foothold)), foothold);
        height -= t->stance.feet[leg][2] / 4;
    }
    s->height += gain * (height - s->height);
}

static void set_axes(stride_t *s)
{
    const double cr = cos(s->roll_pitch[0]), sr = sin(s->roll_pitch[0]);
    const double cp = cos(s->roll_pitch[1]), sp = sin(s->roll_pitch[1]);
    const double axes[3][3] = {{cp, 0, -sp}, {sr * sp, cr, sr * cp}, {cr * sp, -sr, cr * cp}};
    memcpy(s->axes, axes, sizeof axes);
    for (int row = 0; row < 3; row++)
        store(turned_by(s->heading) * level(axes[row]), s->axes[row]);
}

/* A leg that is not swinging is at least `least` into its stance. */
static void sample(const trot_t *t, double time, double least, setpoint_t *setpoint)
{
    const phases_t *phases = t->io.phases;
    double since[4];
    for (int leg = 0; leg < 4; leg++) {
        since[leg] = time - phases->stance_start[leg];
        if (phases->phase[leg] != CAPRIOLE_SWING)
            since[leg] = fmax(since[leg], least);
        else if (since[leg] < -t->gait.swing)
            since[leg] += t->gait.period;
    }
    capriole_stride(t->io.robot, &t->gait, &t->stride, since, setpoint);
}

static void sample_ahead(const trot_t *t)
{
    sample(t, t->io.phases->clock + t->io.phases->lead, t->io.phases->lead, &t->io.reference->ahead);
}

/* A foot that stood off its path swings from where it is. That moves its reference, but not its PD target. */
static void lift_from_here(trot_t *t)
{
    const state_t *state = t->io.state;
    const int *lifting = t->memory.lifting;
    reference_t *r = t->io.reference;
    const setpoint_t before = r->ahead;
    for (int leg = 0; leg < 4; leg++) {
        const double complex off =
            level(state->body.foot[leg]) - level(r->now.foot + 3 * leg) - level(state->q) + level(r->now.pose);
        if (lifting[leg])
            store(off * turned_by(-t->stride.heading), t->stride.lift_off_offset[leg]);
    }
    for (int step = 0; step < NEWTON_STEPS; step++)
        sample_ahead(t);
    for (int j = 0; j < 12; j++) {
        r->joint_shift[j] = lifting[j / 3] * (r->ahead.q[j] - before.q[j]);
        r->joint_shift[12 + j] = lifting[j / 3] * (r->ahead.qd[j] - before.qd[j]);
    }
}

/* The tables have one stride for each speed, and then a stand. */
static int nearest_knot(const trot_t *t)
{
    const stride_t *s = &t->stride;
    const phases_t *phases = t->io.phases;
    const int knots = (int)round(t->gait.period / KNOT_TIME), rows = knots + CAPRIOLE_STEPS + 1;
    const int speed = (int)clip(round(s->velocity[0] / s->phase_rate / t->gait.speed_gap) + 1, 0, STRIDES - 1);
    const double since = phases->clock + phases->lead - phases->stance_start[0] + t->gait.period;
    return s->stepping ? rows * speed + (int)(since / KNOT_TIME + TIE) % knots : rows * STRIDES;
}

void capriole_sample_trot(trot_t *t)
{
    stride_t *s = &t->stride;
    reference_t *r = t->io.reference;
    s->phase_rate = t->io.feedback->phase_rate;
    ease_into_stance(t);
    steer(t);
    follow_ground(t);
    set_axes(s);

    int lifting = 0;
    for (int leg = 0; leg < 4; leg++)
        if (t->memory.lifting[leg])
            lifting = 1, store(0, s->lift_off_offset[leg]);
    sample(t, t->io.phases->clock - t->io.state->age * s->phase_rate, 0, &r->now);
    sample_ahead(t);
    memset(r->joint_shift, 0, sizeof r->joint_shift);
    if (lifting)
        lift_from_here(t);
    const double early_force[3] = {0, 0, EARLY_LOAD * t->io.robot->mass * t->io.robot->gravity};
    for (int leg = 0; leg < 4; leg++)
        if (t->io.phases->phase[leg] == CAPRIOLE_EARLY)
            memcpy(r->ahead.force + 3 * leg, early_force, sizeof early_force);
    capriole_torques(&r->ahead);
    memcpy(r->axes, s->axes, sizeof r->axes);
    r->knot = nearest_knot(t);
}
