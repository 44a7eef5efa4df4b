/* The guard stands between the runtime and the legs. The relay and the simulated robot run this same code.
 *
 * C99 with no allocation, no clock and no I/O. It is not thread-safe: call it from one thread. Units are SI, times
 * are microseconds on one monotonic clock, and joints are FR, FL, HR, HL, each abad, hip, knee.
 * docs/safety.md states what it promises. */
#ifndef CAPRIOLE_GUARD_H
#define CAPRIOLE_GUARD_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum {
    GUARD_JOINTS = 12,
    GUARD_TIMEOUT_US = 20000,   /* the longest silence, and the age at which a command is stale */
    GUARD_BRIDGE_US = 6000,     /* in a committed jump, the silence after which the plan stands in for a command */
    GUARD_OUTAGE_US = 100000,   /* without a step, after which the legs may be anywhere */
    GUARD_JUST_HEARD_US = 100000,   /* within which the remote must have been heard, for a jump to start */
    GUARD_REMOTE_LOST_US = 3000000, /* of silence from it, as Unitree's own code counts it */
    GUARD_BRAKING_US = 4000000, /* that a runtime has to halt the robot, after a fault that leaves it in control */
    GUARD_LANDING_US = 1000000, /* for which the landing pose is held, with no plan to follow */
    GUARD_BAD_FRAMES = 10,      /* in a row, that make a fault */
    GUARD_KNOT_US = 10000,
    GUARD_KNOTS = 256,          /* of the plan, that the guard holds */
    GUARD_KNOTS_SENT = 4,       /* in one message */
    GUARD_REPORT_TICKS = 25,    /* from one capriole.relay_t to the next */
    GUARD_COMMAND_BYTES = 330,
    GUARD_JUMP_BYTES = 648,
    GUARD_SENSORS_BYTES = 195,
    GUARD_RELAY_BYTES = 40,
    GUARD_VITALS_BYTES = 70,
    GUARD_DIAGNOSTICS_BYTES = 136
};

typedef enum { GUARD_PASSIVE, GUARD_ARMED, GUARD_LANDING, GUARD_DAMPING } guard_state;
typedef enum { GUARD_IDLE, GUARD_ARM, GUARD_DRIVE, GUARD_DAMP, GUARD_CLEAR } guard_request;
enum {
    GUARD_FAULT_SILENCE = 1,
    GUARD_FAULT_ESTOP = 2,
    GUARD_FAULT_SENSOR = 4,
    GUARD_FAULT_SHUTDOWN = 8,
    GUARD_FAULT_REMOTE_LOST = 16,
    GUARD_FAULT_OTHER_SENDER = 32,
    GUARD_FAULT_STALE_STATE = 64,
    GUARD_FAULT_HOT_MOTOR = 128,
    GUARD_FAULT_FLAT_BATTERY = 256,
    GUARD_FAULT_DRIVE = 512,
    GUARD_FAULT_BATTERY_ALARM = 1024
};

typedef enum {
    GUARD_ACCEPTED,
    GUARD_IGNORED, /* sound, but it asks for nothing that applies */
    GUARD_MALFORMED,
    GUARD_NOT_FINITE,
    GUARD_OTHER_SESSION,
    GUARD_STALE,
    GUARD_OTHER_RUN,
    GUARD_OUT_OF_ORDER,
    GUARD_NOT_ARMED,
    GUARD_LATCHED
} guard_verdict;

typedef struct {
    float torque[GUARD_JOINTS]; /* feed-forward plus PD */
    float lower[GUARD_JOINTS], upper[GUARD_JOINTS], qd_max[GUARD_JOINTS];
    float kp_max, kd_max;
    float landing_kp, landing_kd, damping_kd;
} guard_limits;

/* What a leg board applies: tau_ff + kp (q_des - q) + kd (qd_des - qd). */
typedef struct {
    float tau_ff[GUARD_JOINTS], q_des[GUARD_JOINTS], qd_des[GUARD_JOINTS], kp[GUARD_JOINTS], kd[GUARD_JOINTS];
} guard_drive;

typedef struct {
    float q[GUARD_JOINTS], qd[GUARD_JOINTS], quat_wxyz[4], omega_body[3], acc_body[3];
} guard_sensors;

typedef struct {
    int64_t session, run, sequence, sensor_time_us;
    int request, mid_jump;
    guard_drive drive;
    float q_land[GUARD_JOINTS];
} guard_command;

typedef struct {
    float tau[GUARD_JOINTS], q[GUARD_JOINTS], qd[GUARD_JOINTS];
} guard_knot;

/* A capriole.jump_t. */
typedef struct {
    int64_t session, run, sequence, sensor_time_us;
    int32_t plan, first_knot;
    float clock, commit, touchdown, end, kp, kd;
    guard_knot knots[GUARD_KNOTS_SENT];
} guard_jump;

/* What the guard has been told of the plan. Knot k is in place k modulo GUARD_KNOTS. */
typedef struct {
    guard_jump jump; /* the last one accepted */
    guard_knot knots[GUARD_KNOTS];
    int32_t numbers[GUARD_KNOTS]; /* of the knot in each place, plus one; zero if there is none */
} guard_plan;

/* The last joint readings that were believed. */
typedef struct {
    guard_sensors sensors;
    int64_t time_us, step_us;
    int confirmed;  /* by the frame before them: the very first may be a bad one */
    int bad_frames; /* since them */
} guard_encoders;

/* A capriole.relay_t. NaN stands for a sensor that the robot lacks. */
typedef struct {
    float battery_v, hottest_motor_c, foot_force[4];
} guard_health;

typedef enum { GUARD_REMOTE_SILENT, GUARD_REMOTE_IDLE, GUARD_REMOTE_IN_USE, GUARD_REMOTE_NONE } guard_remote;

/* A capriole.vitals_t. */
typedef struct {
    guard_remote remote;
    int simulated;
    float motor_limit_c, motor_c[GUARD_JOINTS];
} guard_vitals;

/* A capriole.diagnostics_t. */
typedef struct {
    uint32_t alarms, motor_errors[GUARD_JOINTS];
    float battery_percent, battery_v, battery_a, tau[GUARD_JOINTS];
} guard_diagnostics;

typedef struct {
    guard_limits limits;
    int64_t session;
    guard_state state;
    int faults;
    guard_command command; /* the last one accepted from the run that armed the guard */
    guard_plan plan;
    guard_encoders encoders;
    int finishing; /* while landing: it is following the plan, and not yet holding a pose */
    int64_t accepted_us, landing_us, stepped_us;
    int64_t faulted_us; /* when the first of `faults` was latched */
    int64_t sensors_sent;
    uint32_t rejected;
} guard;

guard_limits guard_mini_cheetah_limits(void);

/* Start passive. `session` must be drawn at random: it is what makes the commands of an old log foreign. */
void guard_init(guard *g, const guard_limits *limits, int64_t session);

/* Judge the bytes of one capriole.command_t or jump_t. A rejected one changes nothing but the count of rejections. */
guard_verdict guard_receive(guard *g, const void *bytes, size_t size, int64_t now_us);

/* Call on every tick while the radio's e-stop is engaged. */
void guard_estop(guard *g);

/* Latch `faults`. If they leave the runtime in control, it has GUARD_BRAKING_US to halt the robot. Otherwise the guard
 * takes the legs at once. It finishes a committed jump first, unless it has not been stepped for GUARD_OUTAGE_US. */
void guard_fault(guard *g, int faults, int64_t now_us);

/* Call on each tick, if the relay can tell when the remote that carries the e-stop was last heard. */
void guard_check_remote(guard *g, int64_t heard_us, int64_t now_us);

/* Call when force sensors say that the feet are down: a jump that the guard is finishing goes on from its touchdown. */
void guard_touchdown(guard *g, int64_t now_us);

/* Call on each tick, unless the e-stop is engaged: what the leg boards are to apply until the next. */
guard_drive guard_step(guard *g, const guard_sensors *sensors, int64_t now_us);

/* Call in its place on each tick that brings no readings. Returns 0 if the last drive is to stand. */
int guard_step_blind(guard *g, int64_t now_us, guard_drive *drive);

/* Write the next capriole.sensors_t into GUARD_SENSORS_BYTES of `bytes`. */
void guard_encode_sensors(guard *g, const guard_sensors *sensors, int64_t now_us, uint8_t *bytes);

/* Write a capriole.relay_t into GUARD_RELAY_BYTES of `bytes`. */
void guard_encode_relay(const guard *g, const guard_health *health, uint8_t *bytes);

/* Write a capriole.vitals_t into GUARD_VITALS_BYTES of `bytes`. */
void guard_encode_vitals(const guard *g, const guard_vitals *vitals, uint8_t *bytes);

/* Write a capriole.diagnostics_t into GUARD_DIAGNOSTICS_BYTES of `bytes`. */
void guard_encode_diagnostics(const guard *g, const guard_diagnostics *report, int64_t now_us, uint8_t *bytes);

/* Zero if the bytes are not of that type. */
int guard_decode_command(const void *bytes, size_t size, guard_command *command);
int guard_decode_jump(const void *bytes, size_t size, guard_jump *jump);

#ifdef __cplusplus
}
#endif

#endif
