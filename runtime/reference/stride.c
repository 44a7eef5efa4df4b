/* The setpoints of a trot at any velocity, on any footholds: the paths of the trunk and the feet, and what follows. */
#include <string.h>

#include "../c/kernels.h"
#include "shared.h"

#define LEAST_LOAD 0.1 /* of a standing foot's share of the weight, as it lands and lifts */
#define RISING 0.52    /* the share of a swing in which its foot rises */
#define PENDULUM 0.85  /* the height of the centre of mass over the feet, as a share of the trunk's */
/* In the robot's units: */
#define TOUCHDOWN_SPEED 0.25
#define CROUCH 0.025 /* by which the trunk is lowered for a unit of speed, so that the legs reach further */

typedef struct {
    double value, rate, acceleration;
} curve_t;

/* The cubic from `from`, at rest, to `to` at the rate `last`, `time` into its `span`. */
static curve_t cubic(double from, double to, double last, double time, double span)
{
    const double s = time / span, square = 3 * (to - from) - last * span, cube = last * span - 2 * (to - from);
    return (curve_t){from + s * s * (square + s * cube), s * (2 * square + 3 * s * cube) / span,
                     (2 * square + 6 * s * cube) / (span * span)};
}

static curve_t height_of(const robot_t *robot, const gait_t *gait, const stride_t *s, int leg, double since)
{
    const double rise = RISING * gait->swing, time = fmax(since + gait->swing, 0);
    if (since >= 0)
        return (curve_t){s->ground[leg], 0, 0};
    if (time < rise)
        return cubic(s->lift_off[leg], s->apex[leg], 0, time, rise);
    const double landing_rate = -TOUCHDOWN_SPEED * robot->length / robot->time;
    return cubic(s->apex[leg], s->ground[leg], landing_rate, time - rise, gait->swing - rise);
}

/* The share of its step that a foot has still to go. One that rises before it sets off also arrives early. */
static curve_t way_left(const gait_t *gait, const stride_t *s, int leg, double since)
{
    const double wait = s->rising_share[leg] * gait->swing, span = gait->swing - 1.5 * wait;
    const double time = since + gait->swing - wait;
    return time >= 0 && time < span ? cubic(1, 0, 0, time, span) : (curve_t){time < 0, 0, 0};
}

/* In the middle of its stance a foot is at its nominal foothold, or as far behind that as the acceleration calls for.
 * A swing is the same path, run backwards. */
static void place_foot(const robot_t *robot, const gait_t *gait, const stride_t *s, int leg, double since,
                       double *place, double *velocity, double *acceleration)
{
    const double stance = gait->period - gait->swing, rate = s->phase_rate;
    const curve_t height = height_of(robot, gait, s, leg, since), left = way_left(gait, s, leg, since);
    const double time = (fmin(since, stance) - stance / 2 + left.value * gait->period) / rate;
    const double complex half_turn = turned_by(-s->velocity[2] * time / 2), heading = turned_by(s->heading);
    const double complex middle =
        level(s->nominal_foothold[leg]) - PENDULUM * s->height / robot->gravity * level(s->acceleration);
    const double complex arm = half_turn * (half_turn * middle - time * level(s->velocity));
    const double complex offset = level(s->lift_off_offset[leg]),
                         back = offset - gait->period / rate * velocity_at(s, arm);
    store(level(s->place) + heading * (arm + left.value * offset), place);
    store(heading * back * (left.rate * rate), velocity);
    store(heading * back * (left.acceleration * rate * rate), acceleration);
    place[2] = height.value, velocity[2] = height.rate * rate, acceleration[2] = height.acceleration * rate * rate;
}

/* On a diagonal pair the trunk is a pendulum: it slows as it nears the line between them, and gains beyond it. */
static double complex sway(const robot_t *robot, const gait_t *gait, const stride_t *s, const double since[4])
{
    const double step = gait->period / 2, middle = (gait->period - gait->swing) / 2;
    double complex sum = 0;
    for (int pair = 0; pair < 2; pair++) {
        const double complex across = I * (level(s->nominal_foothold[pair]) - level(s->nominal_foothold[3 - pair]));
        const double time = fmin(fabs(since[pair] - middle), step / 2);
        sum +=
            across * (along(across, level(s->velocity)) / along(across, across) * (time * time / 2 - step * step / 12));
    }
    return sum * (robot->gravity / s->height / (s->phase_rate * s->phase_rate));
}

static void place_trunk(const robot_t *robot, const gait_t *gait, const stride_t *s, const double since[4],
                        setpoint_t *setpoint)
{
    const double cr = cos(s->roll_pitch[0] / 2), sr = sin(s->roll_pitch[0] / 2);
    const double cp = cos(s->roll_pitch[1] / 2), sp = sin(s->roll_pitch[1] / 2);
    const double cy = cos(s->heading / 2), sy = sin(s->heading / 2);
    const double crouch = CROUCH * fmin(size_of(level(s->velocity)) * robot->time, robot->length);
    const double pose[7] = {s->place[0], s->place[1], s->place[2] + s->height - crouch, sr * cp * cy - cr * sp * sy,
                            cr * sp * cy + sr * cp * sy, cr * cp * sy - sr * sp * cy, cr * cp * cy + sr * sp * sy};
    memcpy(setpoint->pose, pose, sizeof pose);
    double *twist = setpoint->twist;
    store(turned_by(s->heading) * (level(s->velocity) + sway(robot, gait, s, since)), twist);
    twist[2] = s->climb, twist[3] = twist[4] = 0, twist[5] = s->velocity[2];
    change_axes(s->axes, twist, 0);
    change_axes(s->axes, twist + V_OMEGA, 0);
}

void capriole_stride(const robot_t *robot, const gait_t *gait, const stride_t *s, const double since[4],
                     setpoint_t *setpoint)
{
    const double stance = gait->period - gait->swing, handover = stance - gait->period / 2;
    double velocity[12], acceleration[12], load[4], q[19], v[18];
    place_trunk(robot, gait, s, since, setpoint);
    for (int leg = 0; leg < 4; leg++) {
        place_foot(robot, gait, s, leg, since[leg], setpoint->foot + 3 * leg, velocity + 3 * leg,
                   acceleration + 3 * leg);
        const double ramp = s->stepping ? fmin(since[leg], stance - since[leg]) / handover : 1;
        load[leg] = since[leg] < 0 ? 0 : clip(ramp, LEAST_LOAD, 1);
        memcpy(setpoint->normal + 3 * leg, s->axes[2], sizeof s->axes[2]);
    }
    memcpy(q, setpoint->pose, sizeof setpoint->pose);
    memcpy(v, setpoint->twist, sizeof setpoint->twist);
    CALL(leg_motion, IN(q, v, setpoint->q, setpoint->foot, velocity, acceleration),
         OUT(q + Q_JOINTS, v + V_JOINTS, setpoint->qdd));
    memcpy(setpoint->q, q + Q_JOINTS, sizeof setpoint->q);
    memcpy(setpoint->qd, v + V_JOINTS, sizeof setpoint->qd);

    kinematics_t body;
    capriole_kinematics(q, v, &body);
    memcpy(setpoint->momentum, body.momentum, sizeof body.momentum);
    memset(setpoint->moment, 0, sizeof setpoint->moment);
    double force[3] = {[2] = robot->mass * robot->gravity};
    store(robot->mass * turned_by(s->heading) * level(s->acceleration), force);
    CALL(shared_force, IN(body.com, setpoint->foot, load, force), OUT(setpoint->force));
}
