/* Whether something other than its feet carries the robot, such as a hand or a gantry.
 *
 * The feet's load comes from the motors' torques, less what the legs' own motion takes. In a jump or a step down the
 * feet have no load either, but there the accelerometer feels none. */
#include "../c/common.h"
#include "../c/model.h"
#include "align.h"

/* In the robot's units: */
#define LOAD_TIME 0.4     /* over which the load and the accelerometer are averaged */
#define LEAST_LOAD 0.3    /* under which the feet count as unloaded */
#define LEAST_CARRIED 0.6 /* of the weight, that something else must then bear */
#define MOST_FELT 1.3     /* more is an impact, which the torques do not show in full */
#define CROUCHING 0.01    /* legs that shorten this fast may be loaded, with stiff joints bearing the load */
#define SHORT_LEVER 0.08  /* a leg that is nearly straight says little of its load */

static double load_on_feet(const estimator_t *e, const sample_t *sample)
{
    const state_t *state = e->state;
    const double no_force[12] = {0}, shortest = SHORT_LEVER * e->robot->length;
    double own[12], load = 0.0;
    capriole_inverse_dynamics(state->q, state->v, sample->qdd, no_force, own);
    for (int leg = 0; leg < 4; leg++) {
        const double *levers = state->body.jacobian[leg][2];
        double work = 0.0, square = shortest * shortest;
        for (int j = 0; j < 3; j++) {
            work -= levers[j] * (sample->tau[3 * leg + j] - own[3 * leg + j]);
            square += levers[j] * levers[j];
        }
        load += work / square;
    }
    return load / (e->robot->mass * e->robot->gravity);
}

/* The mean speed at which the feet rise towards the trunk, in the robot's units. */
static double shortening(const estimator_t *e)
{
    double speed = 0.0;
    for (int j = 0; j < 12; j++)
        speed += e->state->body.jacobian[j / 3][2][j % 3] * e->state->v[V_JOINTS + j] / 4;
    return speed * e->robot->time / e->robot->length;
}

void find_support(estimator_t *e, const sample_t *sample)
{
    if (!e->robot->gravity)
        return;
    const double *q = e->state->q + Q_ATTITUDE, *acc = sample->sensors.acc;
    const double x = q[0], y = q[1], z = q[2], w = q[3];
    const double up = 2 * (x * z - w * y) * acc[0] + 2 * (y * z + w * x) * acc[1] + (1 - 2 * (x * x + y * y)) * acc[2];
    const double gain = e->input.dt / (e->input.dt + LOAD_TIME * e->robot->time);
    support_t *s = &e->support;
    s->load += gain * (load_on_feet(e, sample) - s->load);
    s->felt += gain * (fmin(up / e->robot->gravity, MOST_FELT) - s->felt);
    s->shortening += gain * (shortening(e) - s->shortening);
    const int carried = s->load < LEAST_LOAD && s->felt - fmax(s->load, 0.0) > LEAST_CARRIED;
    e->state->lifted = carried && (e->state->lifted || s->shortening < CROUCHING);
}
