/* What the files of the Go2's relay share. docs/go2.md describes the relay. */
#ifndef CAPRIOLE_GO2_H
#define CAPRIOLE_GO2_H

#include <dds/dds.h>

#include "../guard/guard.h"
#include "unitree.h" /* generated from unitree.idl */

typedef unitree_go_msg_dds__LowCmd_ low_command;
typedef unitree_go_msg_dds__LowState_ low_state;

enum { GO2_REMOTE_TIMEOUT = 0x20 }; /* in a state's bit_flag */

/* From the robot's file. build.py writes it. */
typedef struct {
    guard_limits limits;
    float fold[GUARD_JOINTS]; /* lying down */
    float hottest_motor_c, flat_battery_v;
} go2_robot;

extern const go2_robot ROBOT;

/* A capriole.sticks_t, as it is on the wire. */
typedef struct __attribute__((packed)) {
    uint64_t fingerprint, session, time_us;
    int8_t forward, left, turn, armed, motion;
} go2_sticks;

/* ---- frames.c: the two messages, with no I/O ---- */

/* Of a whole message as a C struct whose padding is zero. It leaves out the last word, which is where it goes. */
uint32_t frame_crc(const void *frame, size_t size);

void frame_command(const guard_drive *drive, low_command *command);
guard_sensors frame_sensors(const low_state *state);
guard_health frame_health(const low_state *state);
float frame_motor_c(const low_state *state, int joint); /* NaN if it has no sensor */
guard_remote frame_remote(const low_state *state);
go2_sticks frame_sticks(const low_state *state, int64_t session, int64_t now_us);
int frame_has_estop(const low_state *state);
int frame_is_lying(const low_state *state);

/* Whether it has no battery and no temperatures, which every real robot's has. Unitree's simulators send such states. */
int frame_is_bare(const low_state *state);

/* How many steps of `step_us` a simulator has taken between two states, going by its joints; 1 if they are still. */
int frame_steps(const low_state *from, const low_state *to, int64_t step_us);

/* ---- health.c ---- */

typedef struct {
    guard_diagnostics report;
    int64_t driven_us, low_us, flat_us; /* since when each has been so, or zero */
    int took_commands, has_modes;
} go2_health;

/* Call with each state. It renews the report, and returns the guard's faults. */
int health_faults(go2_health *h, const low_state *state, int driven, int64_t now_us);

/* ---- dds.c: the robot's network ---- */

typedef enum { BUILT_IN_UNKNOWN, BUILT_IN_ACTIVE, BUILT_IN_RELEASED } built_in_state;

typedef struct {
    dds_entity_t domain, states, commands, other_commands, requests, responses, waitset;
    int is_loopback; /* so the robot is a simulated one */
    int wrong_crcs, missing_crcs; /* whether a state has been dropped for that */
    int64_t first_request, next_request;
    built_in_state built_in; /* what the motion switcher last said of Unitree's own controller */
} go2_link;

int64_t wall_clock_us(void);

/* Zero, after saying why, if it fails. */
int link_open(go2_link *link, const char *interface);
void link_close(go2_link *link);

/* The newest state, if one with a right CRC comes in time. */
int link_take_state(go2_link *link, low_state *state, int64_t timeout_us);

/* Say why no state has been taken. */
void link_explain_silence(const go2_link *link);

/* Whether the state is from a simulator that has no remote, and may have no CRC. Never on a real interface. */
int link_is_bare_simulator(const go2_link *link, const low_state *state);

void link_send(go2_link *link, const guard_drive *drive);

/* Whether anyone else has sent a command since the last call. */
int link_hears_other_sender(go2_link *link);

/* Firmware before 1.0.24 has no motion switcher. None of these waits: `link_hear_switcher` takes the answers. */
int link_has_switcher(go2_link *link);
void link_ask_switcher(go2_link *link);
void link_release_built_in(go2_link *link);
void link_hear_switcher(go2_link *link);

/* ---- relay.c ---- */

/* What a second of listening has shown. */
typedef struct {
    low_state state; /* the last */
    int tick_is_milliseconds, other_sender;
    int64_t step_us; /* of a simulator that has no tick; otherwise 0 */
} survey;

/* Join the runtime's bus. Zero, after saying why, if it fails. */
int relay_open(go2_link *link, const survey *found);

/* Relay until a signal comes or the standard input closes, and then until the robot is down. */
void relay_run(void);

#endif
