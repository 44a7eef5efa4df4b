/* Touchdown, from the legs' motion alone. The robot has no contact sensor.
 *
 * A hard landing makes the knee's rate jump, and stops the foot short. A real leg also jerks in the air, so after a
 * softer jump the foot must stay at rest. The softest landing is seen only once the foot is due: it is then pushed
 * towards the ground, and does not sink. */
#include <math.h>

#include "contact.h"

/* In the robot's units: */
#define RESTING_SPEED 0.1 /* a late foot that is pushed at the ground and sinks slower than this is on it */
#define PROBE_TIME 0.04   /* for such a foot to get going, if it is free */
#define IMPACT_SPEED 0.15 /* that a hard landing takes from the foot's descent */

#define PLANNED_SHARE 0.2 /* a knee that is meant to accelerate may overshoot by this much of it */
#define CHECKED 0.7       /* a foot that has met the ground keeps less than this of its descent */
#define COMMANDS_KEPT 6   /* ticks for which a commanded acceleration may still be acting */
#define RESTING_TICKS 6   /* for which a foot must rest, after a softer jump */

static const signs_t *ago(const detector_t *d, int ticks)
{
    return &d->samples[(d->count - 1 - ticks) % SIGNS_KEPT];
}

void capriole_record(detector_t *d, const signs_t *signs)
{
    d->samples[d->count++ % SIGNS_KEPT] = *signs;
}

/* An impact is over within a tick or two, so each leg is compared with itself two samples ago. */
int capriole_jumped(const detector_t *d, int leg, double lever)
{
    if (d->count < 3)
        return 0;
    const signs_t *before = ago(d, 2), *now = ago(d, 0);
    const double sign = lever > 0 ? 1.0 : -1.0;
    const double excess = sign * (now->knee_rate[leg] - before->knee_rate[leg]) - d->knee_jump / d->time;
    if (excess < 0 || now->descent[leg] > CHECKED * before->descent[leg])
        return 0;
    double commanded = -INFINITY;
    for (int back = 0; back < COMMANDS_KEPT && back < d->count; back++)
        commanded = fmax(commanded, sign * ago(d, back)->knee_acceleration[leg]);
    return excess > (1 + PLANNED_SHARE) * commanded * (now->dt + ago(d, 1)->dt);
}

int capriole_is_down(detector_t *d, int leg, double lever, double pushed_for)
{
    int resting = 0;
    while (resting < RESTING_TICKS && resting < d->count && ago(d, resting)->descent[leg] < RESTING_SPEED * d->speed)
        resting++;
    const int has_rested =
        resting == RESTING_TICKS && d->last_jump[leg] && d->last_jump[leg] == d->count - RESTING_TICKS;
    if (has_rested || (resting && pushed_for > PROBE_TIME * d->time))
        return 1;
    if (!capriole_jumped(d, leg, lever))
        return 0;
    d->last_jump[leg] = d->count;
    /* After a jerk in the air, the foot only goes back to the speed that it had. */
    double slowest = INFINITY;
    for (int back = 2; back < SIGNS_KEPT && back < d->count; back++)
        slowest = fmin(slowest, ago(d, back)->descent[leg]);
    const double now = ago(d, 0)->descent[leg];
    return ago(d, 2)->descent[leg] - now > IMPACT_SPEED * d->speed && now <= CHECKED * slowest;
}
