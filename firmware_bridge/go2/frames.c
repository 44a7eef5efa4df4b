/* Between Unitree's messages and the guard's structs. The joints' order and signs are the same in both. */
#include <endian.h>
#include <math.h>
#include <string.h>

#include "go2.h"

enum { MOTORS = 20, MODE_DRIVE = 1, MOST_STEPS = 4 };
enum { SHOULDER_BYTE = 2, BUTTON_BYTE = 3, LEFT_X = 4, RIGHT_X = 8, RIGHT_Y = 12, LEFT_Y = 20 }; /* of the remote's */
enum { SHOULDER_L1 = 2 };
enum { BUTTON_A = 1, BUTTON_B = 2, BUTTON_X = 4, BUTTON_Y = 8, PAD_UP = 16, PAD_RIGHT = 32, PAD_DOWN = 64, PAD_LEFT = 128 };
static const uint64_t STICKS_FINGERPRINT = UINT64_C(0x8e712d21e94e3186);
static const float STOP_Q = 2.146e9f, STOP_DQ = 16000.0f; /* Unitree's "no target"; never to be sent with a gain */
static const float LYING_KNEE = 0.45f, LYING_RATE = 0.5f; /* rad from the folded pose, and rad/s */
static const float LYING_TILT = 0.26f;                    /* the sine of half of 30 degrees */
static const float STICK_AT_REST = 0.1f;                  /* of its travel */
static const double MOVING = 0.02;                        /* rad/s, of all the joints as one vector */

uint32_t frame_crc(const void *frame, size_t size) {
    uint32_t crc = 0xFFFFFFFF, word;
    for (size_t at = 0; at + sizeof word < size; at += sizeof word) {
        memcpy(&word, (const char *)frame + at, sizeof word);
        crc ^= word;
        for (int bit = 0; bit < 32; bit++) crc = crc << 1 ^ (crc >> 31) * 0x04C11DB7u;
    }
    return crc;
}

void frame_command(const guard_drive *drive, low_command *command) {
    memset(command, 0, sizeof *command);
    command->head[0] = 0xFE;
    command->head[1] = 0xEF;
    command->level_flag = 0xFF;
    for (int j = 0; j < MOTORS; j++) {
        unitree_go_msg_dds__MotorCmd_ *motor = &command->motor_cmd[j];
        motor->mode = MODE_DRIVE;
        motor->q = j < GUARD_JOINTS ? drive->q_des[j] : STOP_Q;
        motor->dq = j < GUARD_JOINTS ? drive->qd_des[j] : STOP_DQ;
        if (j >= GUARD_JOINTS) continue;
        motor->tau = drive->tau_ff[j];
        motor->kp = drive->kp[j];
        motor->kd = drive->kd[j];
    }
    command->crc = frame_crc(command, sizeof *command);
}

guard_sensors frame_sensors(const low_state *state) {
    guard_sensors sensors;
    for (int j = 0; j < GUARD_JOINTS; j++) {
        sensors.q[j] = state->motor_state[j].q;
        sensors.qd[j] = state->motor_state[j].dq;
    }
    memcpy(sensors.quat_wxyz, state->imu_state.quaternion, sizeof sensors.quat_wxyz);
    memcpy(sensors.omega_body, state->imu_state.gyroscope, sizeof sensors.omega_body);
    memcpy(sensors.acc_body, state->imu_state.accelerometer, sizeof sensors.acc_body);
    return sensors;
}

/* A sensor that is not there reads zero. */
float frame_motor_c(const low_state *state, int joint) {
    const int8_t celsius = (int8_t)state->motor_state[joint].temperature; /* signed in Unitree's ROS 2 types */
    return !celsius ? NAN : celsius < -50 ? celsius + 256 : celsius;
}

guard_health frame_health(const low_state *state) {
    guard_health health = {state->power_v > 0 ? state->power_v : NAN, NAN, {0}};
    for (int j = 0; j < GUARD_JOINTS; j++) health.hottest_motor_c = fmaxf(health.hottest_motor_c, frame_motor_c(state, j));
    const int16_t *force = state->foot_force;
    for (int leg = 0; leg < 4; leg++) health.foot_force[leg] = force[0] | force[1] | force[2] | force[3] ? force[leg] : NAN;
    return health;
}

int frame_is_bare(const low_state *state) {
    const guard_health health = frame_health(state);
    return isnan(health.battery_v) && isnan(health.hottest_motor_c);
}

/* From -1 to 1, rising to the right and upwards. */
static float stick(const low_state *state, int byte) {
    float value;
    memcpy(&value, state->wireless_remote + byte, sizeof value);
    return value;
}

guard_remote frame_remote(const low_state *state) {
    static const uint8_t silent[sizeof state->wireless_remote];
    static const int stick_bytes[4] = {LEFT_X, RIGHT_X, RIGHT_Y, LEFT_Y};
    const uint8_t *remote = state->wireless_remote;
    if (state->bit_flag & GO2_REMOTE_TIMEOUT || !memcmp(remote, silent, sizeof silent)) return GUARD_REMOTE_SILENT;
    int in_use = remote[SHOULDER_BYTE] || remote[BUTTON_BYTE];
    for (int i = 0; i < 4; i++) in_use |= fabsf(stick(state, stick_bytes[i])) > STICK_AT_REST;
    return in_use ? GUARD_REMOTE_IN_USE : GUARD_REMOTE_IDLE;
}

/* If any stick has a value that none can have, all are centred. Two motions' buttons at once are no motion. */
go2_sticks frame_sticks(const low_state *state, int64_t session, int64_t now_us) {
    static const uint8_t motions[] = {BUTTON_A, BUTTON_X, BUTTON_Y, PAD_UP, PAD_RIGHT, PAD_DOWN, PAD_LEFT};
    go2_sticks sticks = {.fingerprint = htobe64(STICKS_FINGERPRINT),
                         .session = htobe64((uint64_t)session),
                         .time_us = htobe64((uint64_t)now_us),
                         .armed = (state->wireless_remote[SHOULDER_BYTE] & SHOULDER_L1) != 0};
    const float forward = stick(state, LEFT_Y), left = -stick(state, LEFT_X), turn = -stick(state, RIGHT_X);
    const float most = 1 + STICK_AT_REST;
    if (fabsf(forward) < most && fabsf(left) < most && fabsf(turn) < most) {
        sticks.forward = (int8_t)lroundf(100 * forward);
        sticks.left = (int8_t)lroundf(100 * left);
        sticks.turn = (int8_t)lroundf(100 * turn);
    }
    for (size_t i = 0; i < sizeof motions; i++)
        if (state->wireless_remote[BUTTON_BYTE] == motions[i]) sticks.motion = (int8_t)(i + 1);
    return sticks;
}

/* B, alone or with others: L2 and B is what damps the robot under its own controller. */
int frame_has_estop(const low_state *state) { return (state->wireless_remote[BUTTON_BYTE] & BUTTON_B) != 0; }

int frame_is_lying(const low_state *state) {
    int lying = hypotf(state->imu_state.quaternion[1], state->imu_state.quaternion[2]) < LYING_TILT;
    for (int j = 0; j < GUARD_JOINTS; j++) {
        lying &= fabsf(state->motor_state[j].dq) < LYING_RATE;
        lying &= j % 3 != 2 || fabsf(state->motor_state[j].q - ROBOT.fold[j]) < LYING_KNEE;
    }
    return lying;
}

/* In one of MuJoCo's steps each angle changes by exactly the step times its new rate. This fits that factor. */
int frame_steps(const low_state *from, const low_state *to, int64_t step_us) {
    double along = 0, squared = 0;
    for (int j = 0; j < GUARD_JOINTS; j++) {
        const double rate = to->motor_state[j].dq;
        along += rate * (to->motor_state[j].q - from->motor_state[j].q);
        squared += rate * rate;
    }
    if (!(squared > MOVING * MOVING)) return 1;
    if (along == 0) return 0;
    return (int)fmin(fmax(round(1e6 * along / squared / (double)step_us), 1), MOST_STEPS);
}
