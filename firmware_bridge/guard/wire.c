/* The LCM encoding of capriole.lcm: a fingerprint, then the fields in order, big-endian. */
#include <string.h>

#include "guard.h"

static const uint64_t SENSORS_FINGERPRINT = UINT64_C(0xc8798fe4939109a0);
static const uint64_t COMMAND_FINGERPRINT = UINT64_C(0xbc1c7a09776156b6);
static const uint64_t JUMP_FINGERPRINT = UINT64_C(0xdba37bfa4ffe507c);
static const uint64_t RELAY_FINGERPRINT = UINT64_C(0xbacd90b19ed87f56);
static const uint64_t VITALS_FINGERPRINT = UINT64_C(0xf85d823e447da93e);
static const uint64_t DIAGNOSTICS_FINGERPRINT = UINT64_C(0x1bd03211fbbf1bb1);

static uint64_t take(const uint8_t **cursor, int size) {
    uint64_t value = 0;
    while (size--) value = value << 8 | *(*cursor)++;
    return value;
}

static void put(uint8_t **cursor, uint64_t value, int size) {
    while (size--) *(*cursor)++ = (uint8_t)(value >> 8 * size);
}

static float take_float(const uint8_t **cursor) {
    const uint32_t bits = (uint32_t)take(cursor, 4);
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

static void take_joints(const uint8_t **cursor, float *values) {
    for (int j = 0; j < GUARD_JOINTS; j++) values[j] = take_float(cursor);
}

static void put_floats(uint8_t **cursor, const float *values, int count) {
    for (int i = 0; i < count; i++) {
        uint32_t bits;
        memcpy(&bits, &values[i], sizeof bits);
        put(cursor, bits, 4);
    }
}

int guard_decode_command(const void *bytes, size_t size, guard_command *command) {
    const uint8_t *cursor = bytes;
    if (size != GUARD_COMMAND_BYTES || take(&cursor, 8) != COMMAND_FINGERPRINT) return 0;
    command->session = (int64_t)take(&cursor, 8);
    command->run = (int64_t)take(&cursor, 8);
    command->sequence = (int64_t)take(&cursor, 8);
    command->sensor_time_us = (int64_t)take(&cursor, 8);
    command->request = (int)take(&cursor, 1);
    command->mid_jump = take(&cursor, 1) != 0;
    take_joints(&cursor, command->drive.tau_ff);
    take_joints(&cursor, command->drive.q_des);
    take_joints(&cursor, command->drive.qd_des);
    take_joints(&cursor, command->drive.kp);
    take_joints(&cursor, command->drive.kd);
    take_joints(&cursor, command->q_land);
    return 1;
}

int guard_decode_jump(const void *bytes, size_t size, guard_jump *jump) {
    const uint8_t *cursor = bytes;
    if (size != GUARD_JUMP_BYTES || take(&cursor, 8) != JUMP_FINGERPRINT) return 0;
    jump->session = (int64_t)take(&cursor, 8);
    jump->run = (int64_t)take(&cursor, 8);
    jump->sequence = (int64_t)take(&cursor, 8);
    jump->sensor_time_us = (int64_t)take(&cursor, 8);
    jump->plan = (int32_t)take(&cursor, 4);
    jump->first_knot = (int32_t)take(&cursor, 4);
    jump->clock = take_float(&cursor);
    jump->commit = take_float(&cursor);
    jump->touchdown = take_float(&cursor);
    jump->end = take_float(&cursor);
    jump->kp = take_float(&cursor);
    jump->kd = take_float(&cursor);
    for (int i = 0; i < GUARD_KNOTS_SENT; i++) {
        take_joints(&cursor, jump->knots[i].tau);
        take_joints(&cursor, jump->knots[i].q);
        take_joints(&cursor, jump->knots[i].qd);
    }
    return 1;
}

void guard_encode_relay(const guard *g, const guard_health *health, uint8_t *bytes) {
    put(&bytes, RELAY_FINGERPRINT, 8);
    put(&bytes, (uint64_t)g->session, 8);
    put_floats(&bytes, &health->battery_v, 1);
    put_floats(&bytes, &health->hottest_motor_c, 1);
    put_floats(&bytes, health->foot_force, 4);
}

void guard_encode_vitals(const guard *g, const guard_vitals *vitals, uint8_t *bytes) {
    put(&bytes, VITALS_FINGERPRINT, 8);
    put(&bytes, (uint64_t)g->session, 8);
    put(&bytes, (uint64_t)vitals->remote, 1);
    put(&bytes, (uint64_t)vitals->simulated, 1);
    put_floats(&bytes, &vitals->motor_limit_c, 1);
    put_floats(&bytes, vitals->motor_c, GUARD_JOINTS);
}

void guard_encode_diagnostics(const guard *g, const guard_diagnostics *report, int64_t now_us, uint8_t *bytes) {
    put(&bytes, DIAGNOSTICS_FINGERPRINT, 8);
    put(&bytes, (uint64_t)g->session, 8);
    put(&bytes, (uint64_t)now_us, 8);
    put(&bytes, report->alarms, 4);
    for (int j = 0; j < GUARD_JOINTS; j++) put(&bytes, report->motor_errors[j], 4);
    put_floats(&bytes, &report->battery_percent, 1);
    put_floats(&bytes, &report->battery_v, 1);
    put_floats(&bytes, &report->battery_a, 1);
    put_floats(&bytes, report->tau, GUARD_JOINTS);
}

void guard_encode_sensors(guard *g, const guard_sensors *sensors, int64_t now_us, uint8_t *bytes) {
    put(&bytes, SENSORS_FINGERPRINT, 8);
    put(&bytes, (uint64_t)now_us, 8);
    put(&bytes, (uint64_t)g->sensors_sent++, 8);
    put(&bytes, (uint64_t)g->session, 8);
    put(&bytes, (uint64_t)g->command.run, 8);
    put(&bytes, (uint64_t)g->command.sequence, 8);
    put(&bytes, (uint64_t)(g->accepted_us - g->command.sensor_time_us), 4);
    put(&bytes, g->rejected, 4);
    put(&bytes, (uint64_t)g->faults, 2);
    put(&bytes, (uint64_t)g->state, 1);
    put_floats(&bytes, sensors->q, GUARD_JOINTS);
    put_floats(&bytes, sensors->qd, GUARD_JOINTS);
    put_floats(&bytes, sensors->quat_wxyz, 4);
    put_floats(&bytes, sensors->omega_body, 3);
    put_floats(&bytes, sensors->acc_body, 3);
}
