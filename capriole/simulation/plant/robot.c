#include "robot.h"

#include <mujoco/mujoco.h>
#include <string.h>

void robot_report(simulated_robot *r, int64_t now_us) {
    float values[sizeof r->values / sizeof *r->values];
    _Static_assert(sizeof values == sizeof r->measured, "guard_sensors is those values, in their order");
    for (size_t i = 0; i < sizeof values / sizeof *values; i++) values[i] = (float)r->values[i];
    memcpy(&r->measured, values, sizeof values);
    guard_encode_sensors(r->guard, &r->measured, now_us, r->message);
}

void robot_receive(simulated_robot *r, const char *bytes, size_t size, int64_t now_us) {
    if (r->in_transit == ROBOT_PARCELS) return;
    guard_command command;
    const int answers = guard_decode_command(bytes, size, &command) && command.sensor_time_us < now_us;
    const int64_t arrival_us = (answers ? command.sensor_time_us : now_us) + r->delay_us;
    const int64_t due_us = arrival_us > now_us ? arrival_us : now_us;
    int place = r->in_transit++;
    for (; place && r->parcels[place - 1].due_us > due_us; place--) r->parcels[place] = r->parcels[place - 1];
    robot_parcel *parcel = &r->parcels[place];
    parcel->due_us = due_us;
    parcel->size = size < sizeof parcel->bytes ? size : sizeof parcel->bytes;
    memcpy(parcel->bytes, bytes, parcel->size);
}

static void run_guard(simulated_robot *r, int64_t now_us, int estop) {
    int due = 0;
    for (; due < r->in_transit && r->parcels[due].due_us <= now_us; due++)
        guard_receive(r->guard, r->parcels[due].bytes, r->parcels[due].size, now_us);
    r->in_transit -= due;
    memmove(r->parcels, r->parcels + due, r->in_transit * sizeof *r->parcels);
    if (estop) guard_estop(r->guard);
    if (r->states_lost)
        guard_step_blind(r->guard, now_us, &r->drive);
    else
        r->drive = guard_step(r->guard, &r->measured, now_us);
}

static double *append(double *row, const double *values, size_t count) {
    return (double *)memcpy(row, values, count * sizeof *values) + count;
}

void robot_advance(simulated_robot *r, int64_t now_us, int estop) {
    const mjModel *m = r->model;
    mjData *d = r->data;
    double *row = append(append(r->record, d->qpos, m->nq), d->qvel, m->nv);
    if (r->guard) run_guard(r, now_us, estop);
    legs_advance(r->legs, &r->drive, m, d);
    row = append(append(row, r->legs->torque, 12), (const double *)r->legs->foot_force, 12);
    row[0] = r->legs->struck_geom;
    row[1] = r->guard ? r->guard->faults : 0;
}
