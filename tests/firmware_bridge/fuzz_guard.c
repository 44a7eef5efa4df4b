/* Feed the guard random and corrupt commands and wild sensors, and check every output. The argument is how many. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "guard.h"

/* Making the input is most of the work, and is not under test. */
#define UNCHECKED __attribute__((no_sanitize("address", "undefined", "float-cast-overflow", "float-divide-by-zero")))

static uint64_t state = 20191121;

UNCHECKED static uint64_t bits(void) { /* xorshift64 */
    state ^= state << 13;
    state ^= state >> 7;
    return state ^= state << 17;
}

UNCHECKED static int one_in(unsigned n) { return (bits() >> 20) % n == 0; }

UNCHECKED static float within(double size) { return (float)(size * ((double)(bits() >> 11) / 4503599627370496.0 - 1.0)); }

/* Mostly within a few times `size`; one in `wild` is any bit pattern or an edge of the type. */
UNCHECKED static float value(double size, unsigned wild) {
    static const float edges[] = {NAN, INFINITY, -INFINITY, 3.4e38f, -3.4e38f, 1e-45f, -0.0f};
    if (!one_in(wild)) return within(one_in(4) ? 4 * size : size);
    if (one_in(8)) return edges[bits() % 7];
    const uint32_t pattern = (uint32_t)bits();
    float any;
    memcpy(&any, &pattern, sizeof any);
    return any;
}

UNCHECKED static uint8_t *put(uint8_t *at, uint64_t number, int size) {
    while (size--) *at++ = (uint8_t)(number >> 8 * size);
    return at;
}

UNCHECKED static uint8_t *put_float(uint8_t *at, float number) {
    uint32_t pattern;
    memcpy(&pattern, &number, sizeof pattern);
    return put(at, pattern, 4);
}

UNCHECKED static uint64_t mostly(int64_t right) { return one_in(40) ? bits() : (uint64_t)right - (one_in(40) ? 2 : 0); }

/* On the heap and no longer than its size, so that the sanitiser sees any read past the end. */
UNCHECKED static uint8_t *make_command(const guard *g, int64_t now_us, int64_t count, size_t *size) {
    static const double sizes[6] = {30, 4, 70, 500, 6, 4};
    static const uint8_t requests[8] = {GUARD_ARM,   GUARD_ARM,   GUARD_DRIVE, GUARD_DRIVE,
                                        GUARD_DRIVE, GUARD_DRIVE, GUARD_CLEAR, GUARD_IDLE};
    uint8_t bytes[2 * GUARD_COMMAND_BYTES] = {0}, *at = put(bytes, UINT64_C(0xbc1c7a09776156b6), 8);
    at = put(at, mostly(g->session), 8);
    at = put(at, mostly(1 + count / 200), 8);
    at = put(at, one_in(2000) ? bits() : (uint64_t)(count - (one_in(20) ? 3 : 0)), 8);
    at = put(at, mostly(now_us), 8);
    at = put(at, one_in(500) ? GUARD_DAMP : requests[bits() % 8], 1);
    at = put(at, (uint64_t)one_in(30), 1);
    for (int i = 0; i < 6 * GUARD_JOINTS; i++) at = put_float(at, value(sizes[i / GUARD_JOINTS], 100));
    while (one_in(8)) bytes[bits() % GUARD_COMMAND_BYTES] ^= (uint8_t)bits();
    *size = one_in(50) ? 1 + bits() % (sizeof bytes - 1) : GUARD_COMMAND_BYTES;
    return memcpy(malloc(*size), bytes, *size);
}

/* Part of a short jump, so that all its knots are soon there. Now and then a time or a knot's number is anything. */
UNCHECKED static uint8_t *make_jump(const guard *g, int64_t now_us, int64_t count, size_t *size) {
    static const float times[4] = {0.05f, 0.02f, 0.08f, 0.1f}, sizes[3] = {30, 4, 70};
    uint8_t bytes[2 * GUARD_JUMP_BYTES] = {0}, *at = put(bytes, UINT64_C(0xdba37bfa4ffe507c), 8);
    at = put(at, mostly(g->session), 8);
    at = put(at, mostly(g->command.run), 8);
    at = put(at, one_in(2000) ? bits() : (uint64_t)count, 8);
    at = put(at, mostly(now_us), 8);
    at = put(at, one_in(100) ? bits() : 1, 4);
    at = put(at, one_in(50) ? bits() : 4 * (bits() % 3), 4);
    for (int i = 0; i < 4; i++) at = put_float(at, one_in(30) ? value(3, 3) : times[i]);
    at = put_float(at, fabsf(value(500, 100)));
    at = put_float(at, fabsf(value(6, 100)));
    for (int i = 0; i < GUARD_KNOTS_SENT * 3 * GUARD_JOINTS; i++) at = put_float(at, value(sizes[i / GUARD_JOINTS % 3], 1000));
    while (one_in(8)) bytes[bits() % GUARD_JUMP_BYTES] ^= (uint8_t)bits();
    *size = one_in(50) ? 1 + bits() % (sizeof bytes - 1) : GUARD_JUMP_BYTES;
    return memcpy(malloc(*size), bytes, *size);
}

static void require(int holds, const char *promise, int64_t count) {
    if (holds) return;
    fprintf(stderr, "after command %lld: %s\n", (long long)count, promise);
    exit(1);
}

/* Returns whether any joint is at its torque limit. */
static int check(const guard *g, const guard_sensors *s, const guard_drive *d, int64_t count) {
    const guard_limits *limits = &g->limits;
    int saturated = 0;
    const int braking = g->faults && g->state == GUARD_ARMED;
    require(!(braking && g->faults & (GUARD_FAULT_SILENCE | GUARD_FAULT_ESTOP | GUARD_FAULT_SENSOR | GUARD_FAULT_STALE_STATE)),
            "armed with a fault that leaves no control", count);
    require(!braking || g->stepped_us - g->faulted_us < GUARD_BRAKING_US, "still armed long after a fault", count);
    for (int j = 0; j < GUARD_JOINTS; j++) {
        /* Where the encoder is broken, take the worst that the joint could be doing. */
        const int sound = fabsf(s->q[j]) <= 25.0f && fabsf(s->qd[j]) <= 200.0f;
        const float q = sound ? s->q[j] : 25.0f, qd = sound ? s->qd[j] : limits->qd_max[j];
        const float torque = fabsf(d->tau_ff[j] + d->kp[j] * (d->q_des[j] - q) + d->kd[j] * (d->qd_des[j] - qd));
        require(torque <= limits->torque[j] && fabsf(d->tau_ff[j]) <= limits->torque[j], "torque past the limit", count);
        require(d->kp[j] >= 0 && d->kp[j] <= limits->kp_max, "kp out of range", count);
        require(d->kd[j] >= 0 && d->kd[j] <= limits->kd_max, "kd out of range", count);
        require(fabsf(d->qd_des[j]) <= limits->qd_max[j], "rate out of range", count);
        require(d->kp[j] == 0 || (d->q_des[j] >= limits->lower[j] && d->q_des[j] <= limits->upper[j]),
                "angle out of range", count);
        require(g->state != GUARD_PASSIVE || torque == 0, "torque while passive", count);
        saturated |= torque > limits->torque[j] - 0.1f;
    }
    return saturated;
}

int main(int argc, char **argv) {
    const int64_t total = argc > 1 ? atoll(argv[1]) : 0;
    const guard_limits limits = guard_mini_cheetah_limits();
    long verdicts[GUARD_LATCHED + 1] = {0}, states[GUARD_DAMPING + 1] = {0}, saturated = 0, finishing = 0;
    float pose[GUARD_JOINTS] = {0};
    int64_t now_us = 0;
    guard g;
    guard_init(&g, &limits, 42);
    for (int64_t count = 0; count < total; count++) {
        now_us += one_in(300) ? (int64_t)(bits() % 400000) : 2000;
        size_t size;
        uint8_t *command = make_command(&g, now_us, count, &size), message[GUARD_SENSORS_BYTES];
        verdicts[guard_receive(&g, command, size, now_us)]++;
        free(command);
        if (count / 20000 % 5 == 0) { /* in stretches, since a guard that is landing takes no commands */
            uint8_t *jump = make_jump(&g, now_us, count, &size);
            guard_receive(&g, jump, size, now_us);
            free(jump);
        }

        guard_sensors sensors;
        memset(&sensors, 0, sizeof sensors);
        const int bad_frame = one_in(10) || count % 5000 < 12;
        for (int j = 0; j < GUARD_JOINTS; j++) {
            pose[j] = fabsf(pose[j]) > 4 ? 0.99f * pose[j] : pose[j] + within(0.05);
            sensors.q[j] = bad_frame ? value(3, 30) : pose[j];
            sensors.qd[j] = value(45, 3000);
        }
        if (one_in(2000)) guard_estop(&g);
        if (one_in(2000)) guard_fault(&g, GUARD_FAULT_HOT_MOTOR, now_us);
        if (one_in(500)) guard_check_remote(&g, now_us - (int64_t)(bits() % 3300000), now_us);
        if (one_in(20)) guard_touchdown(&g, now_us);
        const guard_drive drive = guard_step(&g, &sensors, now_us);
        guard_encode_sensors(&g, &sensors, now_us, message);
        saturated += check(&g, &sensors, &drive, count);
        states[g.state]++;
        finishing += g.state == GUARD_LANDING && g.finishing;
    }
    printf("saturated %ld\nfinishing %ld\nverdicts", saturated, finishing);
    for (int i = 0; i <= GUARD_LATCHED; i++) printf(" %ld", verdicts[i]);
    printf("\nstates");
    for (int i = 0; i <= GUARD_DAMPING; i++) printf(" %ld", states[i]);
    printf("\n");
    return 0;
}
