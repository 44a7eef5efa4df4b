/* What the Go2 says of its own faults, and which of the guard's faults each of them is. */
#include <math.h>

#include "go2.h"

/* The low byte is Unitree's bit_flag, less the bits that are no fault. diagnostics.py has the same names. */
enum {
    COMMAND_TIMEOUT = 0x01,
    BOARD_CURRENT_FAULT = 0x02,
    BATTERY_TIMEOUT = 0x10,
    MCU_TIMEOUT = 0x40,
    MOTOR_TIMEOUT = 0x80,
    BATTERY_ALARM = 0x100,
    LOW_BATTERY = 0x200
};
enum { HOT_DRIVER = 0x04, HOT_WINDING = 0x10, STOPPED = 0x10000 }; /* of a motor's errors */
enum { BMS_ALARM = 11 };

enum {
    SAG_US = 500000,      /* for which a jump may pull the voltage down */
    STARTING_US = 100000, /* for a motor to start, once it is sent commands */
    FLAT_PERCENT = 10,
    LOW_PERCENT = 20
};
static const float LOW_MARGIN = 1.5f; /* V above the flat battery's, at which it is low */

/* Whether the battery has been under this voltage for longer than a sag, or is down to this charge. */
static int is_under(const guard_diagnostics *report, float volts, int percent, int64_t now_us, int64_t *under_us) {
    *under_us = report->battery_v < volts ? *under_us ? *under_us : now_us : 0;
    return (*under_us && now_us - *under_us > SAG_US) || report->battery_percent <= percent;
}

/* A robot that nobody commands may say that its commands have timed out, and that its motors are stopped. A simulator
 * may say the second for ever. So each counts only once the robot is driven, and has been seen without it. */
static void find_stoppages(go2_health *h, const low_state *state, int driven, int64_t now_us) {
    h->driven_us = driven ? h->driven_us ? h->driven_us : now_us : 0;
    const int should_run = driven && now_us - h->driven_us > STARTING_US;
    h->took_commands |= should_run && !(state->bit_flag & COMMAND_TIMEOUT);
    h->report.alarms |= h->took_commands ? state->bit_flag & COMMAND_TIMEOUT : 0;
    for (int j = 0; j < GUARD_JOINTS; j++) h->has_modes |= state->motor_state[j].mode != 0;
    for (int j = 0; j < GUARD_JOINTS; j++)
        h->report.motor_errors[j] |= should_run && h->has_modes && !state->motor_state[j].mode ? STOPPED : 0;
}

int health_faults(go2_health *h, const low_state *state, int driven, int64_t now_us) {
    const guard_health health = frame_health(state);
    const int board = BOARD_CURRENT_FAULT | MCU_TIMEOUT | MOTOR_TIMEOUT;
    guard_diagnostics *report = &h->report;
    report->alarms = state->bit_flag & (board | BATTERY_TIMEOUT | GO2_REMOTE_TIMEOUT);
    report->alarms |= state->bms_state.status == BMS_ALARM ? BATTERY_ALARM : 0;
    report->battery_percent = state->bms_state.soc ? state->bms_state.soc : NAN;
    report->battery_v = health.battery_v;
    report->battery_a = isnan(health.battery_v) ? NAN : state->power_a;
    for (int j = 0; j < GUARD_JOINTS; j++) {
        report->motor_errors[j] = state->motor_state[j].reserve[0];
        report->tau[j] = state->motor_state[j].tau_est;
    }
    find_stoppages(h, state, driven, now_us);
    if (is_under(report, ROBOT.flat_battery_v + LOW_MARGIN, LOW_PERCENT, now_us, &h->low_us))
        report->alarms |= LOW_BATTERY;

    uint32_t errors = 0;
    for (int j = 0; j < GUARD_JOINTS; j++) errors |= report->motor_errors[j];
    const uint32_t hot = HOT_DRIVER | HOT_WINDING;
    int faults = 0;
    if (errors & hot || health.hottest_motor_c >= ROBOT.hottest_motor_c) faults |= GUARD_FAULT_HOT_MOTOR;
    if (errors & ~hot || report->alarms & (board | COMMAND_TIMEOUT)) faults |= GUARD_FAULT_DRIVE;
    if (report->alarms & (BATTERY_ALARM | BATTERY_TIMEOUT)) faults |= GUARD_FAULT_BATTERY_ALARM;
    if (is_under(report, ROBOT.flat_battery_v, FLAT_PERCENT, now_us, &h->flat_us)) faults |= GUARD_FAULT_FLAT_BATTERY;
    return faults;
}
