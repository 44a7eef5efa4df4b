/* How the trot's reference follows the operator along the ground, and gives way to a robot that cannot keep up. */
#include "shared.h"

#define SLOWING_ERROR 0.15 /* rad between the trunk and its reference, beyond which the command is cut */
#define HALVING_ERROR 0.2  /* rad more, at which it is cut to a half */
#define MOST_TURN_LEAD 0.15 /* rad by which the reference's heading may be ahead of the robot's */
/* In the robot's units: */
#define MOST_LEAD 0.14        /* the distance by which the reference may be ahead of the robot */
#define ACCELERATION 0.2      /* the most along the ground, and the most of turning */
#define STEERING_TIME 0.7     /* in which the velocity nears the command */
#define JERK_TIME 0.2         /* in which the acceleration changes */
#define MOST_SPEED_ERROR 0.18 /* between the reference's velocity and the robot's */
#define GIVING_TIME 0.15      /* in which the reference gives way to a larger error */
#define RECOVERY_TIME 8.0     /* in which a cut in the command wears off */
#define STUMBLING_SPEED 0.35  /* the fastest after a stumble */
#define CENTRING_TIME 0.4     /* in which a standing reference moves over the feet */

static double complex no_longer(double complex vector, double most)
{
    const double size = size_of(vector);
    return size > most ? vector * (most / size) : vector;
}

/* After a shove the reference is a trot that way, which brakes no harder than friction allows. */
static void change_velocity(trot_t *t)
{
    stride_t *s = &t->stride;
    trot_memory_t *m = &t->memory;
    const robot_t *robot = t->io.robot;
    const double dt = t->io.phases->dt, unit = robot->length / robot->time;
    const double turn_error = t->io.feedback->departure[DEPARTURE_TURN];
    m->slowdown = fmax(m->slowdown * (1 - filter_gain(t, RECOVERY_TIME)), (turn_error - SLOWING_ERROR) / HALVING_ERROR);
    const double share = 1 / (1 + m->slowdown), fastest = m->stumble_timer ? STUMBLING_SPEED * unit : INFINITY;
    const double complex wanted = no_longer(share * level(t->steering), fastest);
    double complex velocity = level(s->velocity), acceleration = level(m->acceleration);
    const double complex error = level(t->io.state->body.momentum) / robot->mass * turned_by(-s->heading) - velocity;

    const double complex change = no_longer((wanted - velocity) / STEERING_TIME, ACCELERATION * unit) / robot->time;
    acceleration += filter_gain(t, JERK_TIME) * (change - acceleration);
    velocity += acceleration * dt + filter_gain(t, GIVING_TIME) * (error - no_longer(error, MOST_SPEED_ERROR * unit));
    const double turning =
        no_longer((share * t->steering[2] - s->velocity[2]) / STEERING_TIME, ACCELERATION / robot->time);
    s->velocity[2] = s->stepping * (s->velocity[2] + turning / robot->time * dt);
    store(s->stepping * velocity, s->velocity);
    store(s->stepping * acceleration, m->acceleration);
    store(s->stepping * (acceleration + I * s->velocity[2] * velocity), s->acceleration);
}

/* The reference leads the robot by the integral of the error in its velocity, so that no such error lasts. */
static void lead(trot_t *t)
{
    stride_t *s = &t->stride;
    const double *q = t->io.state->q, dt = t->io.phases->dt;
    const double heading = heading_of(q + Q_ATTITUDE), turn = s->velocity[2] * dt;
    const double complex ahead = level(s->place) - level(q) + turned_by(heading) * level(s->velocity) * dt;
    store(level(q) + no_longer(ahead * turned_by(turn), MOST_LEAD * t->io.robot->length), s->place);
    s->heading = heading + creal(no_longer(remainder(s->heading + turn - heading, 2 * M_PI), MOST_TURN_LEAD));
}

/* Fit the nominal footholds to the feet, by a shift and a turn. A standing reference goes there. Only steps can mend
 * what is left over. */
static void centre(trot_t *t)
{
    stride_t *s = &t->stride;
    double complex arms[4], misses[4], shift = 0, middle = 0;
    for (int leg = 0; leg < 4; leg++) {
        arms[leg] = turned_by(s->heading) * level(s->nominal_foothold[leg]);
        misses[leg] = level(t->io.state->body.foot[leg]) - level(s->place) - arms[leg];
        shift += misses[leg] / 4;
        middle += arms[leg] / 4;
    }
    double moment = 0, spread = 0, worst = 0;
    for (int leg = 0; leg < 4; leg++) {
        arms[leg] -= middle;
        moment += along(I * arms[leg], misses[leg]), spread += along(arms[leg], arms[leg]);
    }
    for (int leg = 0; leg < 4; leg++)
        worst = fmax(worst, size_of(misses[leg] - shift - I * arms[leg] * moment / spread));
    t->footing.misplacement = worst / t->io.robot->length;
    const double gain = s->stepping ? 0 : filter_gain(t, CENTRING_TIME);
    store(level(s->place) + gain * shift, s->place);
    s->heading += gain * moment / spread;
}

/* The capture point is where the feet's middle would have to be, for the robot to come to rest over it. */
static void find_capture_point(trot_t *t)
{
    const stride_t *s = &t->stride;
    const robot_t *robot = t->io.robot;
    const double complex velocity = level(t->io.state->body.momentum) / robot->mass;
    const double complex diagonal = level(s->nominal_foothold[0]) - level(s->nominal_foothold[3]);
    const double complex point = level(t->io.state->q) - level(s->place) + sqrt(s->height / robot->gravity) * velocity;
    const double complex off = point * turned_by(-s->heading);
    const double speed = fmax(size_of(velocity), size_of(level(s->velocity)));
    t->footing.capture_point = 2 * fmax(fabs(creal(off) / creal(diagonal)), fabs(cimag(off) / cimag(diagonal)));
    t->footing.speed = fmax(speed / robot->length, fabs(s->velocity[2])) * robot->time;
}

void steer(trot_t *t)
{
    change_velocity(t);
    lead(t);
    centre(t);
    find_capture_point(t);
}
