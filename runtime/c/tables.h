/* What the generator of a controller shares with it: sizes, the sensors, and the rows of its tables.
 *
 * cffi reads this header and the stages' own, so they hold plain declarations only. Units are SI and vectors are in
 * the plan's world axes, unless a comment says otherwise. Legs are FR, FL, HR, HL. "In the robot's units" means that a
 * leg's length, the robot's weight and gravity are all 1. CAPRIOLE_STEPS, the MPC's horizon in knots, is defined when
 * the library is built. */
#pragma once

#define NX 36   /* momentum per unit mass 6, base position 3, rotation vector 3, joint angles 12, joint rates 12 */
#define NU 24   /* forces 12 in contact axes and body weights, joint accelerations 12 in ACCELERATION_UNIT */
#define NB 12   /* the rows of the dynamics that are not a double integrator */
#define NC 36   /* limits a step: for each leg 4 pyramid faces, the normal force and a motor; 12 accelerations */
#define ACCELERATION_UNIT 100 /* rad/s^2 */

enum { X_POSITION = 6, X_TURN = 9, X_ANGLES = 12, X_RATES = 24 }; /* where those parts of the MPC's state begin */
enum { U_ACCELERATIONS = 12 };                                    /* where they begin in its inputs */
enum { Q_ATTITUDE = 3, Q_JOINTS = 7, V_OMEGA = 3, V_JOINTS = 6 }; /* where they begin in Pinocchio's q and v */

#define UNBOUNDED 100 /* a bound of this size is no bound */
#define STRIDES 5     /* speeds at which the trot has tables, the slowest backwards */

typedef struct { /* as a message has them; the IMU's are in its own axes */
    double q[12], qd[12], quat_wxyz[4], gyro[3], acc[3];
} sensors_t;

typedef struct { /* a reference at one instant */
    double pose[7], twist[6];      /* the base's, as in Pinocchio */
    double momentum[6], moment[3]; /* about the centre of mass */
    double learned_wrench[6];      /* about the centre of mass: what earlier flights showed the model to lack */
    double q[12], qd[12], qdd[12], tau[12], force[12], foot[12], normal[12];
    double learned_torque[12]; /* the same at the joints */
} setpoint_t;

/* ---- Tables, one row a knot ---- */

typedef struct {
    double start;
    setpoint_t power[3]; /* the setpoint is a quadratic in the time since start */
} segment_t;

typedef struct {
    float dt;
    float a[NX][NB], b[NU][NB]; /* by columns */
    float stance[4];
    float balancing;            /* the same one or two feet stand for long */
    float ball;                 /* the feet's radius during a balance and just before it, or else zero */
    float axes[4][3][3];        /* by rows: two tangents and the normal */
    float friction[4][2];       /* along each tangent */
    float force[4][3];          /* the plan's, in contact axes and body weights */
    float lever[4][3];          /* the direction of force that most loads the leg's hardest-worked motor */
    float lower[NC], upper[NC]; /* on the inputs' departure from the plan */
} stage_t;

typedef struct {
    float state[NX][NX], to_go[NX][NX]; /* by columns: C with Q = C'C, and the same for the cost to go */
    float input[NU];                    /* the square root of R's diagonal */
} cost_t;

typedef struct {
    float gain[NX][NU];                     /* by columns: the unconstrained law u = K x */
    float push[12][NX];                     /* by columns: the next knot's cost to go, times B's force columns */
    float response[CAPRIOLE_STEPS][NU][NU]; /* by rows: this knot's block row of the Hessian's inverse factor */
} factor_t;

typedef struct { /* the MPC's, for a plan or for the trot */
    int knots;
    const stage_t *stages;
    const factor_t *factors; /* for either back end */
    const cost_t *costs;     /* for acados */
} tables_t;
