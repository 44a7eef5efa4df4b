/* relay INTERFACE [release], and relay --check. A bundle's `run` starts it. */
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "go2.h"

enum { DONE, FAILED, BAD_INPUT };
enum { PRIORITY = 49, DISCOVERY_US = 5000000, LISTEN_US = 1000000, RELEASE_US = 15000000, POLL_US = 10000 };
enum { INTERVALS = 500, STEP_GRAIN_US = 500 };

static int by_size(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }

/* A simulator sends a state for each step, by a timer. The median interval is that step even on a busy computer. */
static int64_t step_of(int *intervals_us, int count) {
    qsort(intervals_us, (size_t)count, sizeof *intervals_us, by_size);
    return count ? (intervals_us[count / 2] + STEP_GRAIN_US / 2) / STEP_GRAIN_US * STEP_GRAIN_US : 0;
}

/* Send nothing to the legs for a second, and learn who else does, and what the robot's tick counts. */
static int listen_to(go2_link *link, survey *found) {
    const int64_t start_us = wall_clock_us();
    memset(found, 0, sizeof *found);
    while (!link_take_state(link, &found->state, POLL_US)) {
        if (wall_clock_us() - start_us < DISCOVERY_US) continue;
        link_explain_silence(link);
        return 0;
    }
    const int64_t first_us = wall_clock_us();
    const uint32_t first_tick = found->state.tick;
    int64_t last_us = first_us;
    int intervals_us[INTERVALS], count = 0;
    for (int64_t asked_us = 0, now_us = first_us; now_us - first_us < LISTEN_US; now_us = wall_clock_us()) {
        if (link_take_state(link, &found->state, POLL_US)) {
            const int64_t before_us = last_us;
            last_us = wall_clock_us();
            if (count < INTERVALS) intervals_us[count++] = (int)(last_us - before_us);
        }
        found->other_sender |= link_hears_other_sender(link);
        if (now_us - asked_us > LISTEN_US / 5) {
            link_ask_switcher(link);
            asked_us = now_us;
        }
        link_hear_switcher(link);
    }
    const double pace = 1000.0 * (uint32_t)(found->state.tick - first_tick) / (double)(last_us - first_us + 1);
    found->tick_is_milliseconds = link->is_loopback ? pace > 0 : pace > 0.95 && pace < 1.05;
    if (!found->tick_is_milliseconds && link_is_bare_simulator(link, &found->state))
        found->step_us = step_of(intervals_us, count);
    return 1;
}

static int release(go2_link *link, survey *found) {
    const int64_t start_us = wall_clock_us();
    while (link->built_in != BUILT_IN_RELEASED) {
        if (!link_has_switcher(link)) {
            fprintf(stderr, "relay: the robot has no motion switcher; turn its controller off in Unitree's app\n");
            return FAILED;
        }
        if (!frame_is_lying(&found->state)) {
            fprintf(stderr, "relay: the robot is not lying still with its legs folded, and would fall; "
                            "lay it down with the remote first\n");
            return FAILED;
        }
        if (wall_clock_us() - start_us > RELEASE_US) {
            fprintf(stderr, "relay: the built-in controller did not let go; turn it off in Unitree's app\n");
            return FAILED;
        }
        if (link->built_in == BUILT_IN_ACTIVE) link_release_built_in(link);
        if (!listen_to(link, found)) return FAILED;
    }
    return DONE;
}

static int relay(go2_link *link, const survey *found) {
    if (link->built_in == BUILT_IN_ACTIVE)
        fprintf(stderr, "relay: the built-in controller has the legs; lay the robot down, and do `run release`\n");
    else if (found->other_sender)
        fprintf(stderr, "relay: another program is sending commands to the legs; end it\n");
    else if (link_is_bare_simulator(link, &found->state))
        fprintf(stderr, "Warning: this is a simulator, so no remote is needed; on the robot one is\n");
    else if (link->built_in == BUILT_IN_UNKNOWN)
        fprintf(stderr, "Warning: no motion switcher answers; make sure in Unitree's app that its controller is off\n");
    if (!found->tick_is_milliseconds && !found->step_us)
        fprintf(stderr, "Warning: the robot's tick does not count milliseconds, so states are timed as they arrive\n");
    if (!relay_open(link, found)) return FAILED;
    mlockall(MCL_CURRENT | MCL_ONFAULT);
    puts("ready");
    fflush(stdout);
    relay_run();
    return DONE;
}

/* For the self-test: the libraries have loaded, and this processor lays the messages out as the robot does. */
static int check(void) {
    const uint32_t words[2] = {0x31323334, 0}; /* CRC-32/MPEG-2 of "1234" */
    return sizeof(low_command) == 812 && sizeof(low_state) == 1180 && frame_crc(words, sizeof words) == 0xA695C4AA ? DONE : FAILED;
}

int main(int argc, char **argv) {
    if (argc == 2 && !strcmp(argv[1], "--check")) return check();
    if (argc != 2 && (argc != 3 || strcmp(argv[2], "release"))) {
        fprintf(stderr, "usage: relay INTERFACE [release]\n");
        return BAD_INPUT;
    }
    /* Before DDS starts its threads, which inherit it. If it is refused, the runtime's is too, and that warns. */
    sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){.sched_priority = PRIORITY});
    go2_link link;
    survey found;
    if (!link_open(&link, argv[1])) return BAD_INPUT;
    const int status = !listen_to(&link, &found) ? FAILED : argc == 3 ? release(&link, &found) : relay(&link, &found);
    link_close(&link);
    return status;
}
