/* Control: from the state and the reference to the legs' command.
 *
 * track.c forms the error, with adapt.c, mass.c and balance.c, and poses the MPC's problem. command.c turns the MPC's
 * answer into torques and PD targets. Their equations are in codegen/symbolic/: tracking.py, balance.py, command.py. */
#pragma once

#include "../c/signals.h"
#include "mpc.h"

typedef struct { /* in SI units */
    double swing[2], stance[2]; /* kp and kd */
    double landing_kd;
    double early_share; /* of its planned force, that a leg applies when it is down early */
    double probe_force; /* with which a late leg reaches for the ground */
} gains_t;

typedef struct {
    double asked, delivered; /* vertical impulses, of late */
    double last_momentum;
    double ratio; /* of the robot's mass to its model's, as far as the motors can tell. Forces are scaled by it */
} mass_estimate_t;

typedef struct { /* momenta and wrenches are per unit of mass */
    double in_transit[6];      /* momentum that corrections will add which have been sent, and do not show yet */
    double last_momentum[6];
    double product[6], square; /* running means: of the load times the unexplained wrench, and of the load squared */
    int started;
} disturbance_t;

typedef struct { /* towards x and y */
    double toppling[2]; /* the observer's angular momentum about the feet, per unit mass */
    double smooth[2];   /* the same, low-pass filtered */
    double offset[2];   /* from the estimated centre of mass to the true one */
} balance_t;

typedef struct { /* what the stage remembers from tick to tick */
    double error[NX];           /* from the reference, in world axes */
    double extra_force[12];     /* beyond the reference's */
    double misplacement[3];     /* of the standing feet, on average. It is kept through a flight */
    double most_shift;          /* the most of that which the trunk is now asked to make up */
    disturbance_t disturbance;
    mass_estimate_t mass;
    balance_t balance;
} tracker_t;

typedef struct {
    /* Inputs */
    const robot_t *robot;
    const state_t *state;
    const phases_t *phases;
    const reference_t *reference;
    gains_t gains;
    /* Outputs */
    command_t *command;
    feedback_t *feedback;
    /* Private, though a controller in Python may read it */
    tracker_t tracker;
    mpc_t *mpc;
} control_t;

void capriole_restart_control(control_t *c); /* keep nothing of the last motion */
void capriole_zero_error(control_t *c);      /* when a reference begins */
void capriole_track(control_t *c);           /* on every tick, whichever controller follows */
int capriole_correct(control_t *c);          /* solve the MPC, and take its first input. Returns the solve's status */
void capriole_drop_correction(control_t *c);
void capriole_command(control_t *c);     /* the reference with that correction, through inverse dynamics */
void capriole_feed_forward(control_t *c); /* the reference's own torques, angles and rates. It writes no gains */

/* As big-endian float32, as a message has it. Returns the command's length as one vector. */
double capriole_pack(const command_t *command, unsigned *packed);
/* The same for `count` of a plan's knots, each of 12 torques, angles and rates. The torques are scaled. */
void capriole_pack_knots(const double *knots, int count, double scale, unsigned *packed);
