/* The controller's C interface. cffi reads this file too, so it holds plain declarations only.
 *
 * The caller owns one capriole_t, writes its inputs and calls the steps of a tick in order. Nothing is allocated
 * after capriole_open. Units are SI and vectors are in the plan's world axes, unless a comment says otherwise.
 * Legs are FR, FL, HR, HL. CAPRIOLE_STEPS, the MPC's horizon in knots, is defined when the library is built. */

#include "tables.h"

#define HISTORY 32 /* ticks of sensors that are kept */
#define SIGNS_KEPT 9 /* ticks within which a jolt in the air is over */

enum { CAPRIOLE_SOLVED, CAPRIOLE_FAILED, CAPRIOLE_NOT_FINITE };
/* A leg's phase. A late one is not yet down in its stance, and an early one is down before it. */
enum { CAPRIOLE_SWING, CAPRIOLE_LATE, CAPRIOLE_EARLY, CAPRIOLE_STANCE };

/* ---- State ---- */

typedef struct {
    sensors_t sensors;
    double tau[12], qdd[12]; /* what the motors gave at the time, and how their rotors sped up */
} sample_t;

typedef struct {
    sample_t samples[HISTORY];       /* one a tick */
    double commands[HISTORY][5][12]; /* the command of the tick before each */
    sensors_t used;                  /* those from which the IMU's values were last taken */
    double gyro_held, acc_held;      /* for how long those have repeated */
    int newest, clipped;             /* the gyroscope is at the end of its range */
} history_t;

typedef struct {
    double by_rates[12], by_angles[12]; /* how far each joint has lately turned, by either account */
    double product[3], square[3];       /* for each kind of joint: sums of the one times the other, and of the second */
    double excess[3];                   /* the share by which its rates read too much */
} rate_fit_t;

typedef struct { /* codegen/symbolic/faults.py explains these */
    double sizes[11], turns[4][3], fit[12][11];
} faults_t;
enum { FAULT_STRETCH };

typedef struct { /* codegen/symbolic/estimator.py explains these */
    double mean[6][36], covariance[6][6], news[4][36];
    faults_t faults;
    double turn[7];              /* the orientation and the angular velocity, with their faults */
    double heading[4];           /* turns the IMU's world into the plan's */
    double spin[3];              /* the angular momentum */
    double climb;                /* in flight, the centre of mass's vertical speed by gravity alone */
    double airborne, unmeasured; /* s since the last foot lifted, and since the gyroscope was last believed */
} filter_t;

typedef struct {
    double com[3], momentum[6], foot[4][3], foot_velocity[4][3], jacobian[4][3][3];
} kinematics_t;

typedef struct { /* for each leg: as measured, as commanded, and the foot's speed towards the ground */
    double dt, knee_rate[4], knee_acceleration[4], descent[4];
} signs_t;

typedef struct {
    double knee_jump, time, speed; /* the caller's, once: the threshold of a jump, in the robot's units, and those */
    signs_t samples[SIGNS_KEPT];
    long count, jolts[4]; /* of samples so far, and when each knee last jumped */
} detector_t;

typedef struct {
    double begin, end;
} span_t;

typedef struct {
    const span_t *stances; /* the caller's, before capriole_start_clock */
    span_t stance;         /* the one under way, or else the next */
    int phase;
    double listening_from, since; /* the first on the plan's clock; the elapsed time when it became late, or came down */
} leg_t;

typedef struct {
    int leg;
    double planned, detected;
} touchdown_t;

typedef struct {
    /* The caller's, before capriole_start_clock. A list of spans is closed by one at infinity. */
    double clock, end, period, earliest, swing_share, patience; /* runtime/following/time_shift.py explains these */
    const span_t *flight; /* the one under way, or else the next */
    leg_t legs[4];
    double elapsed, waited;
    int changed, all_late, landed; /* in the last step: some leg's phase did; so many touchdowns */
    touchdown_t touchdowns[4];
} timing_t;

typedef struct {
    double asked, delivered, last_momentum; /* vertical impulses, of late */
    double ratio;                           /* by which forces are scaled, for a robot heavier than its model */
} scale_t;

typedef struct {
    /* Towards x and y: the momentum with which the robot topples, per unit mass, as two filters have it, */
    double toppling[2], smooth[2];
    double offset[2]; /* and where the true centre of mass is from the estimate's */
    int under_way;
} balance_t;

typedef struct { /* how the robot is to stand while it walks */
    double feet[4][3], lean[2]; /* from the trunk, in the axes of its heading; the trunk's roll and pitch */
} stance_t;

typedef struct { /* a trot's reference. Level vectors are in the axes of its heading, but for `place` */
    /* The caller's, once: */
    double mass, gravity, length, time;
    double period, swing, step_height, speed_gap; /* the last is from one of the tables' strides to the next */
    int stepping;                                 /* the caller's, at any time */
    /* What capriole_stride draws from: */
    double place[3], heading, lean[2], height;  /* the ground under the trunk; the trunk's roll, pitch and height */
    double axes[3][3];                          /* by rows: the trunk's, in which the tables hold */
    double velocity[3], climb, acceleration[2]; /* the first is forward, left and turn */
    double pace, home[4][2];                    /* of the clock; where the feet stand, from the trunk */
    double left[4], apex[4], ground[4];         /* the heights at which each foot lifted, turns and stands */
    double astray[4][2], waits[4];              /* how far from its path it lifted; the share of a swing that it only rises */
    /* What capriole_track remembers, */
    double speeding[2], strain; /* the acceleration without that of turning; by which the command is cut */
    double rise[4], wary;       /* of each foot's last step; s for which the steps stay high */
    int swinging[4], lifting[4];
    /* and what it finds, for the caller to decide on steps, in the robot's units: */
    double toppling, misplaced, speed; /* the first is 1 when the capture point reaches the feet */
} walk_t;

typedef struct {
    int knot;
    double state[NX];
    double early_force[4][3]; /* body weights, of a leg that is down before its stance */
    int late[4];              /* the leg is still in the air, and has no force in the first step */
    double least[12], most[12]; /* accelerations that keep the swinging joints in range; in ACCELERATION_UNIT */
    double force_scale;         /* the motors are asked for this many times each force */
} problem_t;

typedef struct back_end back_end_t; /* a solver of the MPC's QP */

/* Each heading names the owner of the fields below it. Any step may read them, and only the owner writes them.
 * capriole_anchor and capriole_forget also reset what the steps remember. */
typedef struct {
    /* == The caller, before capriole_open == */
    int knots;
    const segment_t *segments;
    const stage_t *stages;
    const factor_t *factors; /* for either back end */
    const cost_t *costs;     /* for acados */

    /* == capriole_open == */
    const back_end_t *back_end;
    void *solver;

    /* == The caller, once == */
    double gravity, mass, weight, friction;
    double length, time; /* the robot's units */
    double early_share, probe_force, swing_gains[2], stance_gains[2], landing_kd;
    double lower[12], upper[12], top_speed[12], clamp[12]; /* of the joints */
    int iteration_cap;
    int warm_start; /* `condensed` starts each solve from the last one's active limits */

    /* == The caller, before capriole_estimate == */
    sensors_t sensors;
    double dt, trust[4];
    int by_feet;    /* they are believed before the accelerometer: in a gait, and for a while after the last landing */
    int calibrated; /* the faults that were found still hold at the next capriole_anchor */
    double imu_age; /* how much older the IMU's values are than the encoders' */

    /* == capriole_estimate == */
    double estimate_age; /* how much older the estimate is than the encoders' values */
    history_t history;
    rate_fit_t rate_fit;
    filter_t filter;
    double q[19], v[18], velocity[3]; /* the last is the trunk's, in world axes */
    kinematics_t body;
    double knee_lever[4];        /* how far the foot leaves the ground for a turn of the knee */
    double knee_acceleration[4]; /* what the knee was commanded */
    double descent[4];           /* the foot's speed towards the ground */

    /* == capriole_observe; the caller starts them == */
    detector_t detector;
    timing_t timing;

    /* == The caller, before capriole_track, through capriole_keep_time if it follows `timing` == */
    double clock, lead;     /* the plan's time, and how much later a command will act */
    double stance_start[4]; /* a leg that is not swinging is never behind the start of its stance */
    int phase[4];
    span_t hurry;  /* a step is near and no flight is, whose push-off and landing must keep their time */
    int may_hurry; /* the clock is in that span */

    int step_timing; /* a shove may bring steps forward */
    int walking;   /* the reference is the trot's, and so are `knots` and the tables after `segments` */
    double steering[3]; /* forward, left and turn */
    stance_t stance;

    /* == capriole_track == */
    walk_t walk;
    double then, last_clock; /* the time of `now`, and the clock of the tick before */
    reference_t now, ahead;
    double knee_loading[4]; /* the rate at which the plan's torque changes, at `ahead` */
    double error[NX]; /* the caller zeroes it when a reference begins */
    double unseen_spin[2]; /* the level angular momentum, per unit mass, that corrections under way will add */
    scale_t scale;
    balance_t balance;
    double misplacement[3]; /* of the standing feet, on average; it is kept through a flight */
    double lean;            /* the most of that which the trunk is now asked to make up */
    int unloaded[4];        /* the foot should stand, but is given no force, so it may have lifted */
    double pace;            /* the rate at which the clock is to run */
    double departure[4];    /* from the reference: the trunk's tilt, whole turn and distance, and the worst joint */
    problem_t problem;

    /* == capriole_solve == */
    double inputs[CAPRIOLE_STEPS][NU], extra_force[12], extra_acceleration[12];
    int iterations;

    /* == capriole_command or capriole_follow; the caller gives the landing pose, and all of any other command == */
    double joints[6][12]; /* a command's tau_ff, q_des, qd_des, kp, kd and landing pose */

    /* == capriole_pack == */
    unsigned packed[6][12]; /* the same as big-endian float32, as the message has them */
} capriole_t;

/* ---- The checks of the sensors. They outlive a change of plan, so they are no part of capriole_t ---- */

enum { CAPRIOLE_POSSIBLE, CAPRIOLE_NO_ATTITUDE, CAPRIOLE_WILD_IMU, CAPRIOLE_WILD_ENCODERS };
enum { CAPRIOLE_BAD_FRAMES = 10 }; /* in a row, that make a fault */

typedef struct {
    sensors_t good;                                      /* the last frame that was believed, */
    double elapsed;                                      /* this long ago */
    int confirmed;                                       /* by the frame before it: the very first may be a bad one */
    int bad_frames, jumped;                              /* since then, and the joint that showed the last to be bad */
    double held[4][6], first_target[4][3], since_review; /* each leg's values, and its targets when they last changed */
    int reviewed;
} encoder_check_t;

typedef struct {
    double age, activity;   /* the time since its last update, and the change in the joints' rates */
    double held, interval;  /* that time, and the one between the last two updates; zero unless the joints were active */
    double peaks[6], acc[3]; /* of the gyroscope's axes, then the accelerometer's; the latter's values, smoothed */
    int repeats[6], clipped; /* of each peak, and a bit for each axis that has been seen to clip there */
    double attitude[4], turn[3], reviewed; /* when the review began, the gyroscope's account since, and for how long */
    int disagreements;                     /* reviews in a row */
} imu_check_t;

typedef struct {
    sensors_t read, mended;
    encoder_check_t encoders;
    imu_check_t imu;
    int started;
} checks_t;

int capriole_read(checks_t *checks, const char *message, int size); /* a message -> read; whether it is possible */
/* read -> mended. Returns 0 if there is no bad frame or disagreement, no IMU held past `patience`, and no clipping but
 * the accelerometer's that it has reported. */
int capriole_check(checks_t *checks, double dt, double patience);
int capriole_frozen_leg(checks_t *checks, const double *targets, double dt); /* or -1; while the legs are driven */

const back_end_t *capriole_condensed(void);
const back_end_t *capriole_acados(void); /* in a library of its own, libcapriole_acados.so */

int capriole_open(capriole_t *c, const back_end_t *back_end); /* 0 on success; NULL opens no solver */
void capriole_close(capriole_t *c);

void capriole_trust(capriole_t *c);    /* timing -> trust, by_feet */
int capriole_observe(capriole_t *c, double lead, int advance); /* the signs -> timing; how many feet have landed */
void capriole_take_phases(capriole_t *c); /* timing -> phase, stance_start, hurry */
int capriole_keep_time(capriole_t *c);    /* the same if they changed, and capriole_track; whether they are new */
void capriole_estimate(capriole_t *c); /* sensors -> filter, q, v, body and the signs of touchdown */
void capriole_anchor(capriole_t *c);   /* the same from rest, with the plan's start laid on the robot */
void capriole_begin_walk(capriole_t *c); /* lay the trot's reference on the robot as it stands */
void capriole_track(capriole_t *c);    /* clock, phases -> now, ahead, error, departure, problem */
int capriole_solve(capriole_t *c);     /* problem -> inputs, extra_force, extra_acceleration */
void capriole_forget(capriole_t *c);   /* the next solve equals a fresh solver's */
void capriole_command(capriole_t *c);  /* the MPC's solution, through inverse dynamics -> joints */
void capriole_follow(capriole_t *c);   /* the plan's own torques and angles -> joints, without gains */
void capriole_pack(capriole_t *c);     /* joints -> packed */
double capriole_command_size(const capriole_t *c); /* the length of joints, as one vector */

/* `lever` is how far the foot leaves the ground for a turn of the knee: only its sign counts. */
void capriole_record(detector_t *d, const signs_t *signs);
/* The knee has been driven the way the ground would, by more than it was told, and the foot checked. */
int capriole_jumped(const detector_t *d, int leg, double lever);
/* Ask on each tick. `pushed_for` is how long the foot has been pushed at the ground; negative if it has not. */
int capriole_is_down(detector_t *d, int leg, double lever, double pushed_for);

void capriole_start_clock(timing_t *t);
int capriole_run_clock(timing_t *t, double dt, double pace); /* returns a bit for each leg that listens for the ground */
/* `down` has those that found it. Commands take effect `lead` after the clock, so the legs change phase sooner. */
void capriole_shift(timing_t *t, int down, double lead);

/* `since` is each leg's time from the start of its stance. The angles in `reference` must be nearly right already. */
void capriole_stride(const walk_t *walk, const double since[4], reference_t *reference);
void capriole_torques(reference_t *reference); /* which capriole_stride leaves out */
void capriole_kinematics(const double *q, const double *v, kinematics_t *body);
void capriole_inverse_dynamics(const double *q, const double *v, const double *qdd, const double *force, double *tau);

/* min x'Hx/2 + g'x with lower <= A x <= upper, for the convex rival. It allocates, and overwrites h and a. */
int capriole_dense_qp(int n, int m, double *h, double *g, double *a, double *lower, double *upper, double *x);
