/* The ground, as a blind robot knows it: where each foot last found it, and whether one has lately stumbled. */
#include "shared.h"

#define ROLL_SHARE 0.5     /* of the ground's sideways slope, that the trunk takes up. It takes up all of the pitch */
#define LONGEST_RISE 0.22  /* the share of a swing in which a foot only rises, after a stumble */
#define TRIPPING_SHARE 0.55 /* the last share of a swing, in which a trip is looked for */
#define FOLLOWING_SHARE 0.5 /* of the way down to a neighbour that has found a drop, that a swinging foot goes too */
/* In the robot's units: */
#define HIGH_STEP 0.36       /* the height of a step after a stumble */
#define HIGH_STEP_SPEED 0.45 /* beyond which the motors cannot lift a foot so high */
#define LOW_STEP_SPEED 0.7   /* at which they lift it no higher than usual */
#define TRIP 0.1             /* the distance behind its target at which a swinging foot has tripped */
#define UNEVEN 0.11          /* ground that is this far from its expected height counts as a stumble */
#define STUMBLE_TIME 8.0     /* for which a stumble is remembered */
#define FOOT_TIME 0.05       /* of the filter on a standing foot's height */
#define SWING_TIME 0.1       /* of the filter on a swinging foot's path */
#define TRUNK_TIME 0.3       /* of the filter on the trunk's pose */

/* On a slope all four feet rise alike, from one stride to the next. A step raises two at most. */
static double common_rise(const trot_t *t)
{
    double least = INFINITY, most = -INFINITY;
    for (int leg = 0; leg < 4; leg++)
        least = fmin(least, t->memory.rise[leg]), most = fmax(most, t->memory.rise[leg]);
    return t->stride.stepping * (fmax(least, 0) + fmin(most, 0));
}

/* The swinging foot is well behind its target, and slower than the trunk. */
static int has_tripped(const trot_t *t, int leg)
{
    const stride_t *s = &t->stride;
    const phases_t *phases = t->io.phases;
    if (phases->stance_start[leg] - phases->clock > TRIPPING_SHARE * t->gait.swing)
        return 0;
    const kinematics_t *body = &t->io.state->body;
    const double(*command)[12] = t->io.command->joints;
    const double complex way = turned_by(s->heading) * velocity_at(s, level(s->nominal_foothold[leg]));
    double complex behind = 0;
    for (int j = 3 * leg; j < 3 * leg + 3; j++)
        behind += CMPLX(body->jacobian[leg][0][j % 3], body->jacobian[leg][1][j % 3]) *
                  (command[Q_DES][j] - phases->lead * command[QD_DES][j] - t->io.state->newest.q[j]);
    return along(way, behind) > TRIP * t->io.robot->length * size_of(way) &&
           along(way, level(body->foot_velocity[leg])) < along(way, way) / 2;
}

static void stumble(trot_t *t)
{
    t->memory.stumble_timer = STUMBLE_TIME * t->io.robot->time;
}

/* Each of these two returns the height of the ground that the foot is now over. `rise` is expected of every step. */
static double follow_swinging_foot(trot_t *t, int leg, double rise)
{
    stride_t *s = &t->stride;
    const phases_t *phases = t->io.phases;
    const int beside = leg ^ 1;
    const double drop = s->lift_off[leg] + FOLLOWING_SHARE * (s->ground[beside] - s->lift_off[leg]) - s->ground[leg];
    if (phases->phase[beside] != CAPRIOLE_SWING &&
        s->ground[beside] < s->lift_off[beside] + rise - UNEVEN * t->io.robot->length)
        s->ground[leg] += filter_gain(t, SWING_TIME) * fmin(drop, 0);
    if (has_tripped(t, leg))
        stumble(t);
    const double swing_left = fmin((phases->stance_start[leg] - phases->clock) / t->gait.swing, 1);
    return s->ground[leg] + (s->lift_off[leg] - s->ground[leg]) * swing_left;
}

static double follow_standing_foot(trot_t *t, int leg, double rise)
{
    stride_t *s = &t->stride;
    const double height = t->io.state->body.foot[leg][2];
    if (t->io.phases->phase[leg] == CAPRIOLE_LATE)
        s->ground[leg] = fmin(s->ground[leg], height);
    else if (!t->io.feedback->unloaded[leg])
        s->ground[leg] += filter_gain(t, FOOT_TIME) * (height - s->ground[leg]);
    if (!s->stepping)
        s->lift_off[leg] = s->ground[leg], t->memory.rise[leg] = 0;
    else if (fabs(s->ground[leg] - s->lift_off[leg] - rise) > UNEVEN * t->io.robot->length)
        stumble(t);
    return s->ground[leg];
}

/* The roll and the pitch that suit feet at these heights. */
static double complex roll_pitch_over(const stride_t *s, const double z[4])
{
    const double(*feet)[2] = s->nominal_foothold, length = feet[0][0] - feet[2][0], width = feet[1][1] - feet[0][1];
    return CMPLX(ROLL_SHARE * atan2(z[1] + z[3] - z[0] - z[2], 2 * width),
                 atan2(z[2] + z[3] - z[0] - z[1], 2 * length));
}

static void rest_trunk(trot_t *t, const double heights[4], double rise)
{
    stride_t *s = &t->stride;
    const double gain = filter_gain(t, TRUNK_TIME), (*feet)[3] = t->stance.feet;
    const double mean = (heights[0] + heights[1] + heights[2] + heights[3]) / 4;
    s->climb += gain * (rise * s->phase_rate / t->gait.period - s->climb);
    s->place[2] += s->climb * t->io.phases->dt + gain * (mean - s->place[2]);
    const double complex own =
        level(t->stance.roll_pitch) - roll_pitch_over(s, (double[]){feet[0][2], feet[1][2], feet[2][2], feet[3][2]});
    store(level(s->roll_pitch) + gain * (roll_pitch_over(s, heights) + own - level(s->roll_pitch)), s->roll_pitch);
}

void follow_ground(trot_t *t)
{
    stride_t *s = &t->stride;
    trot_memory_t *m = &t->memory;
    const robot_t *robot = t->io.robot;
    m->stumble_timer = fmax(m->stumble_timer - t->io.phases->dt, 0);
    const double rise = common_rise(t), speed = size_of(level(s->velocity)) * robot->time / robot->length;
    const double care =
        m->stumble_timer ? clip((LOW_STEP_SPEED - speed) / (LOW_STEP_SPEED - HIGH_STEP_SPEED), 0, 1) : 0;
    const double step_height = t->gait.step_height + care * (HIGH_STEP * robot->length - t->gait.step_height);
    double heights[4];
    for (int leg = 0; leg < 4; leg++) {
        const int swinging = t->io.phases->phase[leg] == CAPRIOLE_SWING;
        m->lifting[leg] = swinging && !m->swinging[leg];
        m->swinging[leg] = swinging;
        if (m->lifting[leg]) {
            m->rise[leg] = s->ground[leg] - s->lift_off[leg];
            s->lift_off[leg] = s->ground[leg];
            s->ground[leg] += rise;
            s->rising_share[leg] = care * LONGEST_RISE;
        }
        heights[leg] = (swinging ? follow_swinging_foot : follow_standing_foot)(t, leg, rise);
        const double apex = fmax(s->lift_off[leg], s->ground[leg]) + step_height;
        s->apex[leg] += (m->lifting[leg] ? 1 : filter_gain(t, SWING_TIME)) * (apex - s->apex[leg]);
    }
    rest_trunk(t, heights, rise);
}
