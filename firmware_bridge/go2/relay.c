/* The loop: each state from the robot steps the guard, goes on to the runtime, and is answered with a command. */
#include <lcm/lcm.h>
#include <math.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/random.h>
#include <unistd.h>

#include "go2.h"

/* With a time to live of zero, nothing sent on this bus leaves the computer. */
static const char BUS[] = "udpm://239.255.76.68:7668?ttl=0";

enum {
    TICK_US = 2000,
    STALE_US = GUARD_TIMEOUT_US,
    SIMULATOR_STALE_US = 1000000, /* a simulator may be slower than real time */
    OTHER_SENDER_US = 500000,     /* of quiet, before the legs count as free */
    SWITCHER_PERIOD_US = 1000000,
    DAMPED_US = 2000000,          /* for the robot to sink to the ground */
    STICKS_TICKS = 10,
    FOOT_DOWN_COUNTS = 40,        /* above what the foot read in the air */
    MESSAGES_PER_TICK = 32        /* so that a flood cannot hold up the legs */
};

static go2_link *robot;
static lcm_t *bus;
static guard the_guard;
static low_state state;
static go2_health robot_health;
static int use_tick;
static int64_t step_us;
static int has_driven; /* until the guard is first armed, the relay only listens */
static volatile sig_atomic_t ending;

/* On the guard's clock */
enum { START_US = GUARD_REMOTE_LOST_US }; /* so a remote that has never been heard is lost */
static int64_t now_us = START_US;
static int64_t remote_us, other_sender_us, asked_us = START_US;

static void damp(void) {
    guard_drive drive = {0};
    for (int j = 0; j < GUARD_JOINTS; j++) drive.kd[j] = ROBOT.limits.damping_kd;
    if (has_driven) link_send(robot, &drive);
}

/* A limp Go2 would fall, so where the guard lets go, the relay damps. */
static void apply(const guard_drive *drive) {
    if (the_guard.state == GUARD_PASSIVE)
        damp();
    else if (has_driven)
        link_send(robot, drive);
}

static int is_driving(void) { return the_guard.state == GUARD_ARMED || the_guard.state == GUARD_LANDING; }

static void on_signal(int number, siginfo_t *info, void *context) {
    (void)context;
    const int fault = number == SIGSEGV || number == SIGBUS || number == SIGFPE || number == SIGILL;
    ending = 1;
    if (!(fault ? info->si_code > 0 : number == SIGABRT && info->si_pid == getpid())) return;
    /* A crash. Sending is not safe in a handler, but the last command would otherwise stay. */
    signal(SIGALRM, SIG_DFL);
    alarm(1);
    damp();
    signal(number, SIG_DFL);
    raise(number);
}

static void catch_signals(void) {
    const struct sigaction action = {.sa_sigaction = on_signal, .sa_flags = SA_SIGINFO | SA_RESTART};
    for (int number = 1; number <= SIGRTMAX; number++) {
        if (number == SIGPIPE || number == SIGTSTP || number == SIGTTIN || number == SIGTTOU)
            signal(number, SIG_IGN);
        else if (number != SIGCHLD && number != SIGCONT && number != SIGURG && number != SIGWINCH)
            sigaction(number, &action, NULL);
    }
}

static void on_message(const lcm_recv_buf_t *message, const char *channel, void *unused) {
    (void)channel, (void)unused;
    guard_receive(&the_guard, message->data, message->data_size, now_us);
}

int relay_open(go2_link *link, const survey *found) {
    uint64_t session = (uint64_t)dds_time();
    if (getrandom(&session, sizeof session, GRND_NONBLOCK) < 0) session ^= (uint64_t)getpid() << 32;
    guard_init(&the_guard, &ROBOT.limits, (int64_t)(session >> 1 | 1));
    robot = link;
    state = found->state;
    use_tick = found->tick_is_milliseconds;
    step_us = found->step_us;
    if (found->other_sender) other_sender_us = now_us;
    bus = lcm_create(BUS);
    if (!bus || !lcm_subscribe(bus, "CAPRIOLE_(COMMAND|JUMP)", on_message, NULL)) {
        fprintf(stderr, "relay: cannot join %s; run:\n"
                        "  sudo ip link set lo multicast on && sudo ip route replace 239.255.76.68/32 dev lo\n", BUS);
        return 0;
    }
    catch_signals();
    return 1;
}

static int other_sender_fault(void) {
    if (link_hears_other_sender(robot)) other_sender_us = now_us;
    link_hear_switcher(robot);
    if (now_us - asked_us >= SWITCHER_PERIOD_US) {
        link_ask_switcher(robot);
        asked_us = now_us;
    }
    /* A switcher that is there and has not answered may well have its controller on. */
    const int built_in = robot->built_in == BUILT_IN_UNKNOWN ? link_has_switcher(robot) : robot->built_in == BUILT_IN_ACTIVE;
    return built_in || now_us - other_sender_us < OTHER_SENDER_US ? GUARD_FAULT_OTHER_SENDER : 0;
}

/* A remote whose bytes are all zero may be off or only idle. Nothing tells which, so it counts as off. */
static guard_remote check_remote(void) {
    static guard_remote last_heard;
    if (frame_has_estop(&state)) guard_estop(&the_guard);
    if (link_is_bare_simulator(robot, &state)) return GUARD_REMOTE_NONE;
    const guard_remote remote = frame_remote(&state);
    if (remote != GUARD_REMOTE_SILENT) {
        last_heard = remote;
        remote_us = now_us;
    }
    guard_check_remote(&the_guard, remote_us, now_us);
    return now_us - remote_us < GUARD_JUST_HEARD_US ? last_heard : GUARD_REMOTE_SILENT;
}

/* The sensors drift and have no scale, so each is compared with its own least reading since the guard took over. */
static void feel_for_ground(const guard_health *health) {
    static float least[4];
    int down = 0;
    for (int leg = 0; leg < 4; leg++) {
        least[leg] = the_guard.state == GUARD_LANDING ? fminf(least[leg], health->foot_force[leg]) : INFINITY;
        down += health->foot_force[leg] - least[leg] > FOOT_DOWN_COUNTS;
    }
    if (down >= 3) guard_touchdown(&the_guard, now_us);
}

/* Before the sensors, so that the runtime knows a fault's cause when it learns of the fault. */
static void publish_vitals(guard_remote remote) {
    static guard_remote told_remote;
    static int told_faults;
    const int changed = remote != told_remote || the_guard.faults != told_faults;
    if (!changed && the_guard.sensors_sent % GUARD_REPORT_TICKS) return;
    told_remote = remote;
    told_faults = the_guard.faults;
    guard_vitals vitals = {remote, robot->is_loopback, ROBOT.hottest_motor_c, {0}};
    for (int j = 0; j < GUARD_JOINTS; j++) vitals.motor_c[j] = frame_motor_c(&state, j);
    uint8_t bytes[GUARD_VITALS_BYTES];
    guard_encode_vitals(&the_guard, &vitals, bytes);
    lcm_publish(bus, "CAPRIOLE_VITALS", bytes, sizeof bytes);
}

static void publish_diagnostics(void) {
    uint8_t bytes[GUARD_DIAGNOSTICS_BYTES];
    guard_encode_diagnostics(&the_guard, &robot_health.report, now_us, bytes);
    lcm_publish(bus, "CAPRIOLE_DIAGNOSTICS", bytes, sizeof bytes);
}

static void tick(void) {
    const guard_sensors sensors = frame_sensors(&state);
    const guard_health health = frame_health(&state);
    for (int count = 0; count < MESSAGES_PER_TICK && lcm_handle_timeout(bus, 0) > 0; count++) {
    }
    const int faults = other_sender_fault() | health_faults(&robot_health, &state, has_driven, now_us);
    guard_fault(&the_guard, faults | (ending ? GUARD_FAULT_SHUTDOWN : 0), now_us);
    const guard_remote remote = check_remote();
    feel_for_ground(&health);
    const guard_drive drive = guard_step(&the_guard, &sensors, now_us);
    has_driven |= the_guard.state == GUARD_ARMED;
    apply(&drive);

    publish_diagnostics();
    publish_vitals(remote);
    if (the_guard.sensors_sent % STICKS_TICKS == 0 && frame_remote(&state) != GUARD_REMOTE_SILENT) {
        const go2_sticks sticks = frame_sticks(&state, the_guard.session, now_us);
        lcm_publish(bus, "CAPRIOLE_STICKS", &sticks, sizeof sticks);
    }
    uint8_t bytes[GUARD_SENSORS_BYTES];
    guard_encode_sensors(&the_guard, &sensors, now_us, bytes);
    lcm_publish(bus, "CAPRIOLE_SENSORS", bytes, GUARD_SENSORS_BYTES);
    if (the_guard.sensors_sent % GUARD_REPORT_TICKS != 1) return;
    guard_encode_relay(&the_guard, &health, bytes);
    lcm_publish(bus, "CAPRIOLE_RELAY", bytes, GUARD_RELAY_BYTES);
}

/* The console and the runtime hold the other end, so it closes when both have gone, however they went. */
static int input_is_closed(void) {
    struct pollfd input = {STDIN_FILENO, POLLIN, 0};
    char ignored;
    return poll(&input, 1, 0) > 0 && read(STDIN_FILENO, &ignored, 1) <= 0;
}

/* Whether `next` is a new state. If so, the guard's clock moves on to it: by the robot's tick where that can be trusted,
 * by the steps of a simulator that has no tick and falls behind on a busy computer, and else by the wall's clock. */
static int advance_to(const low_state *next, int64_t silence_us, int64_t stale_us) {
    const int64_t ticked_us = use_tick ? 1000 * (int64_t)(int32_t)(next->tick - state.tick)
                              : step_us ? step_us * frame_steps(&state, next, step_us)
                                        : silence_us;
    if (!ticked_us) return 0;
    state = *next;
    now_us += ticked_us > 0 && ticked_us < stale_us && silence_us <= stale_us ? ticked_us : silence_us;
    /* The relay is patient with a simulator, so only its tick shows that states were missing. */
    if (robot->is_loopback && use_tick && is_driving() && (ticked_us < 0 || ticked_us > STALE_US))
        guard_fault(&the_guard, GUARD_FAULT_STALE_STATE, now_us);
    return 1;
}

void relay_run(void) {
    const int64_t stale_us = robot->is_loopback ? SIMULATOR_STALE_US : STALE_US;
    int64_t heard_us = wall_clock_us(), busy_us = heard_us;
    while (!ending || (has_driven && wall_clock_us() - busy_us < DAMPED_US)) {
        low_state next;
        const int taken = link_take_state(robot, &next, TICK_US);
        const int64_t wall_us = wall_clock_us(), silence_us = wall_us - heard_us;
        ending |= input_is_closed();
        if (taken && advance_to(&next, silence_us, stale_us)) {
            heard_us = wall_us;
            tick();
            if (!ending || is_driving()) busy_us = wall_us;
        } else if (silence_us > (robot->is_loopback ? stale_us : TICK_US)) {
            guard_drive drive;
            if (guard_step_blind(&the_guard, now_us + silence_us, &drive)) apply(&drive);
        }
    }
    damp();
}
