/* Contact: which feet are down, and what time it is for the reference.
 *
 * touchdown.c detects a foot's landing, schedule.c shifts the clock and the legs' phases to suit, and contact.c joins
 * the two. */
#pragma once

#include "../c/signals.h"

/* ---- The touchdown detector ---- */

#define SIGNS_KEPT 9 /* ticks within which a leg's own jerk in the air is over */

typedef struct { /* for each leg */
    double dt;
    double knee_rate[4];         /* as measured */
    double knee_acceleration[4]; /* as commanded */
    double descent[4];           /* the foot's speed towards the ground */
} signs_t;

typedef struct {
    /* Parameters */
    double knee_jump;   /* the unplanned change in a knee's rate that means a touchdown, in the robot's units */
    double time, speed; /* those units */
    /* Private */
    signs_t samples[SIGNS_KEPT];
    long count, last_jump[4]; /* the number of samples so far, and that at which each knee last jumped */
} detector_t;

void capriole_record(detector_t *d, const signs_t *signs);
/* Whether the knee has been driven the way that the ground would drive it, by more than it was told, and the foot
 * slowed. `lever` is how far the foot leaves the ground for a turn of the knee: only its sign counts. */
int capriole_jumped(const detector_t *d, int leg, double lever);
/* Ask on each tick. `pushed_for` is how long the foot has been pushed at the ground; negative if it has not. */
int capriole_is_down(detector_t *d, int leg, double lever, double pushed_for);

/* ---- The clock ---- */

typedef struct {
    double begin, end;
} span_t;

typedef struct { /* each list of spans is closed by one at infinity */
    double begin, end;
    const span_t *stances[4], *flights;
    double period; /* of a gait without end, in which each leg's first stance repeats; otherwise zero */
} schedule_t;

typedef struct {
    const span_t *stances;
    span_t stance; /* the one under way, or else the next */
    int phase;
    double listening_from; /* on the clock */
    double since;          /* the elapsed time at which it became late, or came down */
} leg_t;

typedef struct {
    int leg;
    double planned, detected; /* on the clock. The second is as if the clock had not waited */
} touchdown_t;

typedef struct {
    /* Parameters */
    double earliest;    /* s before the planned touchdown, from which one is believed */
    double swing_share; /* the first share of a swing, in which none is believed */
    double patience;    /* s after which a late foot is taken to be down */
    /* Outputs */
    double clock;
    int changed; /* as in phases_t */
    int landed;            /* the number of touchdowns in the last step */
    touchdown_t touchdowns[4];
    /* Private */
    double end, period;
    const span_t *flight; /* the one under way, or else the next */
    leg_t legs[4];
    double elapsed, waited; /* s since the start, and for which the clock has waited for this landing */
} timing_t;

void capriole_start_clock(timing_t *t, const schedule_t *schedule);
/* Returns a bit for each leg that listens for the ground. */
int capriole_run_clock(timing_t *t, double dt, double phase_rate);
/* `down` has a bit for each that found it. Commands act `lead` after the clock, so the legs change phase sooner. */
void capriole_shift(timing_t *t, int down, double lead);

/* ---- The stage ---- */

typedef struct {
    /* Inputs. All but the state are from the last tick. */
    const robot_t *robot;
    const state_t *state;
    const sensors_t *sensors;
    const reference_t *reference;
    const feedback_t *feedback;
    const command_t *command;
    /* Output */
    phases_t *phases;
    /* Parts, with parameters of their own */
    detector_t detector;
    timing_t timing;
    /* Private */
    int step_timing;
    span_t sooner; /* on the clock: when a step may be brought forward */
} contact_t;

/* `step_timing` lets a shove bring steps forward. The schedule's lists must last for as long as it runs. */
void capriole_start_contact(contact_t *c, const schedule_t *schedule, int step_timing);
/* One tick. The clock moves only if it is to `advance`. Returns the number of touchdowns in `timing`. */
int capriole_detect_contact(contact_t *c, double dt, double lead, int advance);
/* End a gait: each leg's present stance then lasts for ever. */
void capriole_stop_stepping(contact_t *c);
/* Renew the contact weights. Returns whether the schedule now suits leg odometry. */
int capriole_weigh_contacts(contact_t *c);
