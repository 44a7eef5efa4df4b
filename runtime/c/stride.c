/* The reference of a trot at any velocity, on any footholds: the paths of the trunk and the feet, and what follows. */
#include <string.h>

#include "kernels.h"
#include "walk.h"

#define LEAST_LOAD 0.1 /* of a standing foot's share, as it lands and lifts */
#define RISING 0.52    /* the share of a swing in which its foot rises */
#define PENDULUM 0.85  /* the height of the centre of mass over the feet, as a share of the trunk's */
/* In the robot's units: */
#define TOUCHDOWN_SPEED 0.25
#define CROUCH 0.025 /* for a unit of speed, so that the legs reach further */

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

static curve_t height_of(const walk_t *w, int leg, double since)
{
    const double rise = RISING * w->swing, time = fmax(since + w->swing, 0);
    if (since >= 0)
        return (curve_t){w->ground[leg], 0, 0};
    if (time < rise)
        return cubic(w->left[leg], w->apex[leg], 0, time, rise);
    return cubic(w->apex[leg], w->ground[leg], -TOUCHDOWN_SPEED * w->length / w->time, time - rise, w->swing - rise);
}

/* The share of its step that a foot has still to go. One that waits to set off also arrives early. */
static curve_t way_left(const walk_t *w, int leg, double since)
{
    const double wait = w->waits[leg] * w->swing, span = w->swing - 1.5 * wait, time = since + w->swing - wait;
    return time >= 0 && time < span ? cubic(1, 0, 0, time, span) : (curve_t){time < 0, 0, 0};
}

/* In the middle of its stance a foot is at home, or as far behind as the acceleration calls for. A swing is the same
 * path, run backwards. */
static void place_foot(const walk_t *w, int leg, double since, double *place, double *velocity, double *acceleration)
{
    const double stance = w->period - w->swing, pace = w->pace;
    const curve_t height = height_of(w, leg, since), left = way_left(w, leg, since);
    const double time = (fmin(since, stance) - stance / 2 + left.value * w->period) / pace;
    const double complex half_turn = turned_by(-w->velocity[2] * time / 2), heading = turned_by(w->heading);
    const double complex middle = level(w->home[leg]) - PENDULUM * w->height / w->gravity * level(w->acceleration);
    const double complex arm = half_turn * (half_turn * middle - time * level(w->velocity));
    const double complex astray = level(w->astray[leg]), back = astray - w->period / pace * velocity_at(w, arm);
    store(level(w->place) + heading * (arm + left.value * astray), place);
    store(heading * back * (left.rate * pace), velocity);
    store(heading * back * (left.acceleration * pace * pace), acceleration);
    place[2] = height.value, velocity[2] = height.rate * pace, acceleration[2] = height.acceleration * pace * pace;
}

/* On a diagonal pair the trunk is a pendulum: it slows as it nears the line between them, and gains beyond it. */
static double complex sway(const walk_t *w, const double since[4])
{
    const double step = w->period / 2, middle = (w->period - w->swing) / 2;
    double complex sum = 0;
    for (int pair = 0; pair < 2; pair++) {
        const double complex across = I * (level(w->home[pair]) - level(w->home[3 - pair]));
        const double time = fmin(fabs(since[pair] - middle), step / 2);
        sum += across * (along(across, level(w->velocity)) / along(across, across) * (time * time / 2 - step * step / 12));
    }
    return sum * (w->gravity / w->height / (w->pace * w->pace));
}

static void place_trunk(const walk_t *w, const double since[4], reference_t *reference)
{
    const double cr = cos(w->lean[0] / 2), sr = sin(w->lean[0] / 2), cp = cos(w->lean[1] / 2), sp = sin(w->lean[1] / 2);
    const double cy = cos(w->heading / 2), sy = sin(w->heading / 2);
    const double crouch = CROUCH * fmin(size_of(level(w->velocity)) * w->time, w->length);
    const double pose[7] = {w->place[0], w->place[1], w->place[2] + w->height - crouch, sr * cp * cy - cr * sp * sy,
                            cr * sp * cy + sr * cp * sy, cr * cp * sy - sr * sp * cy, cr * cp * cy + sr * sp * sy};
    memcpy(reference->pose, pose, sizeof pose);
    double *twist = reference->twist;
    store(turned_by(w->heading) * (level(w->velocity) + sway(w, since)), twist);
    twist[2] = w->climb, twist[3] = twist[4] = 0, twist[5] = w->velocity[2];
    change_axes(w->axes, twist, 0);
    change_axes(w->axes, twist + V_SPIN, 0);
}

void capriole_stride(const walk_t *w, const double since[4], reference_t *reference)
{
    const double stance = w->period - w->swing, handover = stance - w->period / 2;
    double velocity[12], acceleration[12], load[4], q[19], v[18];
    place_trunk(w, since, reference);
    for (int leg = 0; leg < 4; leg++) {
        place_foot(w, leg, since[leg], reference->foot + 3 * leg, velocity + 3 * leg, acceleration + 3 * leg);
        const double ramp = w->stepping ? fmin(since[leg], stance - since[leg]) / handover : 1;
        load[leg] = since[leg] < 0 ? 0 : fmin(fmax(ramp, LEAST_LOAD), 1);
        memcpy(reference->normal + 3 * leg, w->axes[2], sizeof w->axes[2]);
    }
    memcpy(q, reference->pose, sizeof reference->pose);
    memcpy(v, reference->twist, sizeof reference->twist);
    CALL(leg_motion, IN(q, v, reference->q, reference->foot, velocity, acceleration),
         OUT(q + Q_JOINTS, v + V_JOINTS, reference->qdd));
    memcpy(reference->q, q + Q_JOINTS, sizeof reference->q);
    memcpy(reference->qd, v + V_JOINTS, sizeof reference->qd);

    kinematics_t body;
    capriole_kinematics(q, v, &body);
    memcpy(reference->momentum, body.momentum, sizeof body.momentum);
    memset(reference->moment, 0, sizeof reference->moment);
    double force[3] = {[2] = w->mass * w->gravity};
    store(w->mass * turned_by(w->heading) * level(w->acceleration), force);
    CALL(shared_force, IN(body.com, reference->foot, load, force), OUT(reference->force));
}
