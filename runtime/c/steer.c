/* How the trot's reference follows the operator along the ground, and gives way to a robot that cannot. */
#include "walk.h"

#define STRAIN 0.15      /* rad between the trunk and its reference, beyond which the command is cut, */
#define HALVING 0.2      /* to a half at this much more */
#define TURN_LEASH 0.15  /* rad by which the reference may lead the robot */
/* In the robot's units: */
#define LEASH 0.14       /* the same along the ground */
#define ACCELERATION 0.2 /* along the ground, and of turning */
#define STEERING_TIME 0.7
#define JERK_TIME 0.2
#define GIVING_SPEED 0.18 /* the most that the reference's velocity differs from the robot's, */
#define GIVING_TIME 0.15  /* after about this long */
#define STRAIN_TIME 8.0   /* in which a strain is forgotten */
#define WARY_SPEED 0.35
#define CENTRING_TIME 0.4 /* over feet that stand */

static double complex no_longer(double complex vector, double most)
{
    const double size = size_of(vector);
    return size > most ? vector * (most / size) : vector;
}

/* After a shove the reference is a trot that way, which brakes no harder than friction allows. */
static void change_velocity(capriole_t *c)
{
    walk_t *w = &c->walk;
    const double speed = c->length / c->time;
    w->strain = fmax(w->strain * (1 - towards(c, STRAIN_TIME)), (c->departure[1] - STRAIN) / HALVING);
    const double share = 1 / (1 + w->strain);
    const double complex wanted = no_longer(share * level(c->steering), w->wary ? WARY_SPEED * speed : INFINITY);
    const double complex astray = level(c->body.momentum) / c->mass * turned_by(-w->heading) - level(w->velocity);

    double complex velocity = level(w->velocity), speeding = level(w->speeding);
    const double complex change = no_longer((wanted - velocity) / STEERING_TIME, ACCELERATION * speed) / c->time;
    speeding += towards(c, JERK_TIME) * (change - speeding);
    velocity += speeding * c->dt + towards(c, GIVING_TIME) * (astray - no_longer(astray, GIVING_SPEED * speed));
    const double turning = no_longer((share * c->steering[2] - w->velocity[2]) / STEERING_TIME, ACCELERATION / c->time);
    w->velocity[2] = w->stepping * (w->velocity[2] + turning / c->time * c->dt);
    store(w->stepping * velocity, w->velocity);
    store(w->stepping * speeding, w->speeding);
    store(w->stepping * (speeding + I * w->velocity[2] * velocity), w->acceleration);
}

/* The reference leads by the sum of the errors in the robot's own velocity, so that none of them lasts. */
static void lead(capriole_t *c)
{
    walk_t *w = &c->walk;
    const double heading = heading_of(c->q + Q_ATTITUDE), turn = w->velocity[2] * c->dt;
    const double complex ahead = level(w->place) - level(c->q) + turned_by(heading) * level(w->velocity) * c->dt;
    store(level(c->q) + no_longer(ahead * turned_by(turn), LEASH * c->length), w->place);
    w->heading = heading + creal(no_longer(remainder(w->heading + turn - heading, 2 * M_PI), TURN_LEASH));
}

/* Fit the homes to the feet. A standing reference goes there, and what is left over only steps can mend. */
static void centre(capriole_t *c)
{
    walk_t *w = &c->walk;
    double complex homes[4], misses[4], shift = 0, middle = 0;
    for (int leg = 0; leg < 4; leg++) {
        homes[leg] = turned_by(w->heading) * level(w->home[leg]);
        shift += (misses[leg] = level(c->body.foot[leg]) - level(w->place) - homes[leg]) / 4;
        middle += homes[leg] / 4;
    }
    double moment = 0, spread = 0;
    for (int leg = 0; leg < 4; leg++) {
        homes[leg] -= middle;
        moment += along(I * homes[leg], misses[leg]), spread += along(homes[leg], homes[leg]);
    }
    w->misplaced = 0;
    for (int leg = 0; leg < 4; leg++)
        w->misplaced = fmax(w->misplaced, size_of(misses[leg] - shift - I * homes[leg] * moment / spread) / c->length);
    const double share = w->stepping ? 0 : towards(c, CENTRING_TIME);
    store(level(w->place) + share * shift, w->place);
    w->heading += share * moment / spread;
}

/* The capture point is where the feet's middle would have to be, for the robot to come to rest over it. */
static void find_capture_point(capriole_t *c)
{
    walk_t *w = &c->walk;
    const double complex velocity = level(c->body.momentum) / c->mass, diagonal = level(w->home[0]) - level(w->home[3]);
    const double complex off = (level(c->q) - level(w->place) + sqrt(w->height / c->gravity) * velocity) * turned_by(-w->heading);
    w->toppling = 2 * fmax(fabs(creal(off) / creal(diagonal)), fabs(cimag(off) / cimag(diagonal)));
    w->speed = fmax(fmax(size_of(velocity), size_of(level(w->velocity))) / c->length, fabs(w->velocity[2])) * c->time;
}

void steer(capriole_t *c)
{
    change_velocity(c);
    lead(c);
    centre(c);
    find_capture_point(c);
}
