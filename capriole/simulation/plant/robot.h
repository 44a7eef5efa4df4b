/* One tick of the simulated robot: messages on their way, the guard, the legs, and a record of the truth. */
#ifndef CAPRIOLE_ROBOT_H
#define CAPRIOLE_ROBOT_H

#include "guard.h"
#include "legs.h"

enum { ROBOT_PARCELS = 1024 }; /* twice the commands of the longest delay. Any more are lost, as on a full socket */

/* A message on its way to the guard. One that is too long is cut, and is then still too long. */
typedef struct {
    int64_t due_us;
    size_t size;
    uint8_t bytes[GUARD_JUMP_BYTES + 1];
} robot_parcel;

typedef struct {
    guard *guard; /* NULL if it is in a relay, which then writes `drive` */
    legs *legs;
    void *model, *data; /* MuJoCo's */
    int64_t delay_us;   /* from a sensor message until its answer reaches the guard */
    int states_lost;    /* the guard gets no readings */
    double values[34];  /* this tick's measurements, laid out as a sensor message's */
    guard_sensors measured;
    uint8_t message[GUARD_SENSORS_BYTES];
    guard_drive drive;
    /* The last tick: qpos and qvel at its start, 12 torques, 12 foot forces, the struck geom and the guard's faults. */
    double *record;
    int in_transit;
    robot_parcel parcels[ROBOT_PARCELS]; /* the soonest first */
} simulated_robot;

/* Make `message` from `values`. */
void robot_report(simulated_robot *r, int64_t now_us);

/* Send a message on its way to the guard. */
void robot_receive(simulated_robot *r, const char *bytes, size_t size, int64_t now_us);

void robot_advance(simulated_robot *r, int64_t now_us, int estop);

#endif
