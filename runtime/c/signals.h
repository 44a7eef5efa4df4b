/* What the four stages pass to each other. Each of these has one writer, and the others hold a pointer to it.
 *
 *     sensors -> estimation -> state_t -> contact -> phases_t -> reference -> reference_t -> control -> command_t
 *
 * Control also writes feedback_t, which the stages before it read on the next tick. */
#pragma once

#include "tables.h"

typedef struct { /* of the robot that the present plan was made for */
    double gravity, mass, weight, friction;
    double acc_range;                                      /* at which the accelerometer clips */
    double yaw_inertia;                                    /* standing */
    double length, time;                                   /* the robot's units */
    double lower[12], upper[12];                           /* of the joints' angles */
    double top_speed[12], clamp[12], stall[12];            /* of the motors */
} robot_t;

typedef struct {
    double com[3], momentum[6], foot[4][3], foot_velocity[4][3], jacobian[4][3][3];
} kinematics_t;

/* ---- From estimation ---- */

typedef struct {
    double q[19], v[18];
    double velocity[3]; /* the trunk's, in world axes */
    kinematics_t body;
    double age;          /* s by which all of that is older than the encoders' newest values */
    sensors_t newest;    /* those values, with the rates' scale corrected */
    double knee_stretch; /* rad by which a knee's transmission gives under a unit of torque */
    int airborne;
    int lifted; /* something other than its feet carries the robot */
} state_t;

/* ---- From contact ---- */

/* A late leg should be standing and has not yet found the ground. An early one has found it before its stance. */
enum { CAPRIOLE_SWING, CAPRIOLE_LATE, CAPRIOLE_EARLY, CAPRIOLE_STANCE };

typedef struct {
    double dt;    /* s since the last tick */
    double clock; /* the reference's time */
    double lead;  /* s from the encoders' values until a command acts. It is zero until a reference is followed */
    int phase[4];
    double stance_start[4];   /* on the clock: of the stance that is under way, or else of the next */
    double contact_weight[4]; /* 1 for a foot that stands firmly enough to say where the robot is */
    double next_take_off;     /* on the clock: the start of the flight that is under way, or else of the next */
    double next_landing;      /* on the clock: the end of that flight */
    int may_step_sooner;      /* a step is near and no flight is, so the clock may run faster */
    int changed;              /* some leg's phase did, on this tick */
} phases_t;

/* ---- From the reference ---- */

/* Whether the estimator is to believe the feet before the accelerometer. */
enum { CAPRIOLE_ODOMETRY_BY_SCHEDULE, CAPRIOLE_ODOMETRY_OFF, CAPRIOLE_ODOMETRY_ON };

/* How a reference is to be tracked. Speeds and times are in the robot's units. */
typedef struct {
    double swing_bandwidth; /* a factor on that of a swinging leg's PD */
    double late_joint_rate; /* the share that a late leg is given of the rates that keep its foot under the trunk */
    double reach_speed;     /* at which a late foot seeks the ground, beyond the trunk's own fall */
    double reach_growth;    /* the rate at which that speed grows */
    double fastest_reach;
    double phase_rate_gain; /* by which the clock speeds up, for each unit of error in the level velocity */
    double waiting_rate;    /* of the clock, while a foot is long overdue */
    int follows_feet;       /* the reference is moved to where the feet have landed */
    int predicts_momentum;  /* corrections that have been sent are counted before the sensors show them */
} tracking_t;

typedef struct {
    setpoint_t now;   /* at the time of the state */
    setpoint_t ahead; /* at the time at which this tick's command will act */
    double clearance[4];    /* m by which each swinging foot is meant to be above its next foothold */
    double knee_loading[4]; /* N m/s: the rate of change of each knee's torque, at `ahead` */
    double joint_shift[24]; /* by which `ahead`'s angles and rates jumped on this tick, with no joint meant to move */
    tables_t tables;
    int knot;          /* the row of the tables for `ahead` */
    double axes[3][3]; /* by rows: those in which the tables hold */
    tracking_t tracking;
    int leg_odometry;
} reference_t;

/* ---- From control ---- */

enum { TAU_FF, Q_DES, QD_DES, KP, KD, Q_LAND };

typedef struct {
    double joints[6][12]; /* those rows. The last is the pose in which the guard would land the robot */
} command_t;

enum { DEPARTURE_TILT, DEPARTURE_TURN, DEPARTURE_DISTANCE, DEPARTURE_JOINT };

typedef struct {
    double extra_acceleration[12]; /* of the joints, beyond the reference's */
    int unloaded[4];               /* the foot should stand but is given no force, so it may have lifted */
    int balancing;                 /* on one foot or two */
    double phase_rate;             /* at which the clock is to run */
    double departure[4];           /* from the reference, in rad and m */
} feedback_t;
