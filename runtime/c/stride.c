/* The reference of a trot at any velocity, on any footholds: the paths of the trunk and the feet, and what follows. */
#include <math.h>
#include <string.h>

#include "kernels.h"

#define LEAST_LOAD 0.1 /* of a standing foot's share, as it lands and lifts */
#define TOUCH (w->tune[0] * w->length / w->time) /* the speed at which a foot meets the ground */
#define APEX w->tune[1]   /* the share of a swing after which its foot is highest */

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

/* `since` is the time from the start of the leg's stance, and negative in the swing before it. */
static curve_t height_of(const walk_t *w, int leg, double since)
{
    const double rise = APEX * w->swing, time = fmax(since + w->swing, 0);
    if (since >= 0)
        return (curve_t){w->ground[leg], 0, 0};
    if (time < rise)
        return cubic(w->left[leg], w->apex[leg], 0, time, rise);
    return cubic(w->apex[leg], w->ground[leg], -TOUCH, time - rise, w->swing - rise);
}

/* A standing foot passes under its hip in the middle of its stance. A swing runs back along the same path. */
static void place_foot(const walk_t *w, int leg, double since, double *place, double *velocity, double *acceleration)
{
    const double stance = w->period - w->swing, pace = w->pace, *v = w->velocity, *a = w->acceleration;
    const curve_t height = height_of(w, leg, since);
    const double waits = w->waits[leg] * w->swing, travels = w->swing - waits * (1 + w->tune[2]), gone = since + w->swing - waits;
    curve_t back = {gone < 0, 0, 0};
    if (gone >= 0 && gone < travels)
        back = cubic(1, 0, 0, gone, travels);
    const double time = (fmin(since, stance) + back.value * w->period - stance / 2) / pace, turn = -v[2] * time;
    const double lag = w->stepping ? w->tune[3] * w->height / fmax(w->gravity, 1e-9) : 0;
    double arm[2] = {w->home[leg][0] - lag * a[0], w->home[leg][1] - lag * a[1]}, passed[2] = {v[0] * time, v[1] * time};
    turn_about_z(turn, arm);
    turn_about_z(turn / 2, passed);
    for (int axis = 0; axis < 2; axis++)
        place[axis] = arm[axis] - passed[axis];
    const double sweep[2] = {v[0] - v[2] * place[1], v[1] + v[2] * place[0]};
    for (int axis = 0; axis < 2; axis++) {
        const double way = w->astray[leg][axis] - w->period / pace * sweep[axis];
        place[axis] += back.value * w->astray[leg][axis];
        velocity[axis] = back.rate * pace * way;
        acceleration[axis] = back.acceleration * pace * pace * way;
    }
    place[2] = height.value, velocity[2] = height.rate * pace, acceleration[2] = height.acceleration * pace * pace;
    turn_about_z(w->heading, place);
    turn_about_z(w->heading, velocity);
    turn_about_z(w->heading, acceleration);
    place[0] += w->place[0], place[1] += w->place[1];
}

/* On a diagonal pair the trunk is a pendulum: it slows as it nears the line between them, and gains beyond it. */
static void add_sway(const walk_t *w, const double since[4], double velocity[2])
{
    const double step = w->period / 2, handover = step - w->swing, stiffness = w->gravity / w->height / (w->pace * w->pace);
    const int standing = since[0] < handover / 2 || since[0] > step + handover / 2;
    for (int pair = 0; pair < 2; pair++) {
        const double *front = w->home[pair], *hind = w->home[3 - pair], across[2] = {front[1] - hind[1], hind[0] - front[0]};
        const double crossing = (across[0] * w->velocity[0] + across[1] * w->velocity[1]) / (across[0] * across[0] + across[1] * across[1]);
        const double time = fmin(fabs(since[pair] - (step + handover) / 2), step / 2);
        const double dip = pair == standing ? time * time / 2 - step * step / 8 : 0;
        for (int axis = 0; axis < 2; axis++)
            velocity[axis] += w->tune[43] * stiffness * crossing * across[axis] * (dip + step * step / 24);
    }
}

static void place_trunk(const walk_t *w, const double since[4], reference_t *reference)
{
    const double roll = w->lean[0], pitch = w->lean[1], *v = w->velocity;
    const double cr = cos(roll / 2), sr = sin(roll / 2), cp = cos(pitch / 2), sp = sin(pitch / 2);
    const double height = w->height - w->tune[42] * w->time * fmin(hypot(v[0], v[1]), w->length / w->time);
    const double cy = cos(w->heading / 2), sy = sin(w->heading / 2);
    const double pose[7] = {w->place[0], w->place[1], w->place[2] + height, sr * cp * cy - cr * sp * sy,
                            cr * sp * cy + sr * cp * sy, cr * cp * sy - sr * sp * cy, cr * cp * cy + sr * sp * sy};
    memcpy(reference->pose, pose, sizeof pose);
    double level[2][3] = {{v[0], v[1], w->climb}, {0, 0, v[2]}};
    add_sway(w, since, level[0]);
    for (int part = 0; part < 2; part++) {
        const double *u = level[part], up = sin(pitch) * u[0] + cos(pitch) * u[2];
        double *own = reference->twist + 3 * part;
        own[0] = cos(pitch) * u[0] - sin(pitch) * u[2];
        own[1] = cos(roll) * u[1] + sin(roll) * up;
        own[2] = cos(roll) * up - sin(roll) * u[1];
    }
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
        for (int axis = 0; axis < 3; axis++)
            reference->normal[3 * leg + axis] = w->axes[2][axis];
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
    double force[3] = {w->mass * w->acceleration[0], w->mass * w->acceleration[1], w->mass * w->gravity};
    turn_about_z(w->heading, force);
    CALL(shared_force, IN(body.com, reference->foot, load, force), OUT(reference->force));
    capriole_inverse_dynamics(q, v, reference->qdd, reference->force, reference->tau);
}
