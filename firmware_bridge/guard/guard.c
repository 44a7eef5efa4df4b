/* Which commands the guard accepts, and what it does when there are none. */
#include "guard.h"

#include <math.h>
#include <string.h>

#include "internal.h"

static const double EARLIEST_TOUCHDOWN = 0.1; /* s before the planned one */
static const double HANDOVER = 0.2;           /* s in which the gains rise to the plan's */
/* After one of these the runtime can no longer control the robot. After any other it can still halt it on its feet. */
static const int OUT_OF_CONTROL =
    GUARD_FAULT_SILENCE | GUARD_FAULT_SENSOR | GUARD_FAULT_OTHER_SENDER | GUARD_FAULT_STALE_STATE;

guard_limits guard_mini_cheetah_limits(void) {
    static const float torque[3] = {17.0f, 17.0f, 26.0f};
    static const float lower[3] = {-0.9f, -3.1f, 0.5f};
    static const float upper[3] = {0.9f, 0.8f, 2.77f};
    static const float qd_max[3] = {65.0f, 65.0f, 41.8f};
    guard_limits limits;
    for (int j = 0; j < GUARD_JOINTS; j++) {
        limits.torque[j] = torque[j % 3];
        limits.qd_max[j] = qd_max[j % 3];
        limits.lower[j] = lower[j % 3];
        limits.upper[j] = upper[j % 3];
    }
    /* The ranges of the leg boards' messages. The knee's belt makes its range of rates 41.8 rad/s. */
    limits.kp_max = 500.0f;
    limits.kd_max = 5.0f;
    /* Between the stock backflip's 25 and the stock stand's 80. On 25, a simulated forward jump lands on its shanks. */
    limits.landing_kp = 40.0f;
    limits.landing_kd = 2.0f;
    limits.damping_kd = 2.0f;
    return limits;
}

void guard_init(guard *g, const guard_limits *limits, int64_t session) {
    memset(g, 0, sizeof *g);
    g->limits = *limits;
    g->session = session;
    g->state = GUARD_PASSIVE;
    g->command.sequence = -1;
}

static int is_finite(const guard_command *c) {
    const guard_drive *d = &c->drive;
    for (int j = 0; j < GUARD_JOINTS; j++) {
        if (!(isfinite(d->tau_ff[j]) && isfinite(d->q_des[j]) && isfinite(d->qd_des[j]) && isfinite(d->kp[j]) &&
              isfinite(d->kd[j]) && isfinite(c->q_land[j])))
            return 0;
    }
    return 1;
}

static int is_busy(const guard *g) { return g->state == GUARD_ARMED || g->state == GUARD_LANDING; }

/* Whether a motion with a jump still to land is under way, on a plan's clock that is as recent as the last command. */
static int has_jump_ahead(const guard *g) {
    const guard_jump *jump = &g->plan.jump;
    return jump->run == g->command.run && jump->sensor_time_us >= g->command.sensor_time_us - GUARD_TIMEOUT_US &&
           jump->clock >= 0;
}

/* Whether the guard could finish the jump from here. */
static int is_committed(const guard *g, int64_t now_us) {
    return has_jump_ahead(g) && guard_plan_is_committed(&g->plan, now_us);
}

static void take_over(guard *g, int64_t now_us) {
    /* A runtime that asks to damp has decided for itself whether the jump is abandoned. */
    g->finishing = (g->command.mid_jump || g->command.request != GUARD_DAMP) && is_committed(g, now_us);
    g->state = g->finishing || g->command.mid_jump ? GUARD_LANDING : GUARD_DAMPING;
    g->landing_us = now_us;
}

void guard_fault(guard *g, int faults, int64_t now_us) {
    if (faults && !g->faults) g->faulted_us = now_us;
    g->faults |= faults;
    const int may_have_sunk = faults & GUARD_FAULT_STALE_STATE && now_us - g->stepped_us >= GUARD_OUTAGE_US;
    if (may_have_sunk && is_busy(g)) g->state = GUARD_DAMPING;
    if (faults & OUT_OF_CONTROL && g->state == GUARD_ARMED) take_over(g, now_us);
}

/* No jump is committed without an e-stop. */
void guard_check_remote(guard *g, int64_t heard_us, int64_t now_us) {
    const double time = guard_plan_time(&g->plan, now_us);
    const int between_jumps = time < g->plan.jump.commit || time >= g->plan.jump.touchdown;
    const int needed_now = g->state == GUARD_ARMED && has_jump_ahead(g) && between_jumps;
    if (now_us - heard_us >= (needed_now ? GUARD_JUST_HEARD_US : GUARD_REMOTE_LOST_US))
        guard_fault(g, GUARD_FAULT_REMOTE_LOST, now_us);
}

void guard_touchdown(guard *g, int64_t now_us) {
    const double early = g->plan.jump.touchdown - guard_plan_time(&g->plan, now_us);
    if (g->state == GUARD_LANDING && g->finishing && early > 0 && early < EARLIEST_TOUCHDOWN)
        g->plan.jump.clock += (float)early;
}

static void check_silence(guard *g, int64_t now_us) {
    if (is_busy(g) && now_us - g->stepped_us >= GUARD_OUTAGE_US) guard_fault(g, GUARD_FAULT_STALE_STATE, now_us);
    if (g->state == GUARD_ARMED && now_us - g->accepted_us >= GUARD_TIMEOUT_US)
        guard_fault(g, GUARD_FAULT_SILENCE, now_us);
    if (g->state == GUARD_ARMED && g->faults && now_us - g->faulted_us >= GUARD_BRAKING_US) take_over(g, now_us);
}

static guard_verdict accept(guard *g, const guard_command *c, int64_t now_us) {
    g->command = *c;
    g->accepted_us = now_us;
    return GUARD_ACCEPTED;
}

static guard_verdict obey(guard *g, const guard_command *c, int64_t now_us) {
    switch (c->request) {
    case GUARD_ARM:
        if (g->faults || g->state == GUARD_LANDING) return GUARD_LATCHED;
        g->state = GUARD_ARMED;
        g->stepped_us = now_us;
        return accept(g, c, now_us);
    case GUARD_DRIVE:
        return g->state == GUARD_ARMED ? accept(g, c, now_us) : GUARD_NOT_ARMED;
    case GUARD_DAMP:
        if (g->state != GUARD_ARMED) return GUARD_IGNORED;
        accept(g, c, now_us);
        take_over(g, now_us);
        return GUARD_ACCEPTED;
    default:
        if (is_busy(g)) return GUARD_IGNORED;
        g->faults = 0;
        return GUARD_ACCEPTED;
    }
}

static int is_stale(int64_t sensor_time_us, int64_t now_us) {
    return sensor_time_us > now_us || sensor_time_us < now_us - GUARD_TIMEOUT_US;
}

/* It moves nothing and is no sign of life: only a command is. */
static guard_verdict judge_jump(guard *g, const guard_jump *jump, int64_t now_us) {
    if (!guard_jump_is_sound(jump)) return GUARD_NOT_FINITE;
    if (jump->session != g->session) return GUARD_OTHER_SESSION;
    if (is_stale(jump->sensor_time_us, now_us)) return GUARD_STALE;
    if (g->state != GUARD_ARMED) return GUARD_IGNORED;
    if (jump->run != g->command.run) return GUARD_OTHER_RUN;
    if (jump->run == g->plan.jump.run && jump->sequence <= g->plan.jump.sequence) return GUARD_OUT_OF_ORDER;
    guard_plan_add(&g->plan, jump);
    return GUARD_ACCEPTED;
}

static guard_verdict judge(guard *g, const void *bytes, size_t size, int64_t now_us) {
    guard_jump jump;
    if (guard_decode_jump(bytes, size, &jump)) return judge_jump(g, &jump, now_us);
    guard_command c;
    if (!guard_decode_command(bytes, size, &c)) return GUARD_MALFORMED;
    if (c.run == 0 || c.request > GUARD_CLEAR) return GUARD_MALFORMED;
    if (!is_finite(&c)) return GUARD_NOT_FINITE;
    if (c.session != g->session) return GUARD_OTHER_SESSION;
    if (is_stale(c.sensor_time_us, now_us)) return GUARD_STALE;
    if (c.request == GUARD_IDLE) return GUARD_IGNORED;
    if (c.run != g->command.run && is_busy(g)) return GUARD_OTHER_RUN;
    if (c.run == g->command.run && c.sequence <= g->command.sequence) return GUARD_OUT_OF_ORDER;
    return obey(g, &c, now_us);
}

guard_verdict guard_receive(guard *g, const void *bytes, size_t size, int64_t now_us) {
    /* If the caller itself stalled past the timeout, a command that waited meanwhile must not hide that. */
    check_silence(g, now_us - 1);
    const guard_verdict verdict = judge(g, bytes, size, now_us);
    if (verdict > GUARD_IGNORED) g->rejected++;
    return verdict;
}

void guard_estop(guard *g) {
    g->faults |= GUARD_FAULT_ESTOP;
    g->state = GUARD_PASSIVE;
}

static void check_encoders(guard *g, const guard_sensors *sensors, int64_t now_us) {
    guard_judge_frame(&g->encoders, sensors, now_us);
    if (g->encoders.bad_frames < GUARD_BAD_FRAMES) return;
    int impossible = 0;
    for (int j = 0; j < GUARD_JOINTS; j++) impossible |= !guard_is_plausible(sensors, j);
    /* While the legs are not driven, a reading may jump: a motor may have been switched on. */
    if (impossible || is_busy(g)) guard_fault(g, GUARD_FAULT_SENSOR, now_us);
}

/* Legs that pushed the robot back up from its landing, with no feedback, could tip it over. So they are damped. */
static void advance_landing(guard *g, int64_t now_us) {
    const int has_landed = guard_plan_time(&g->plan, now_us) >= g->plan.jump.end;
    if (g->finishing ? has_landed : now_us - g->landing_us >= GUARD_LANDING_US) g->state = GUARD_DAMPING;
}

/* The runtime has steered the legs off the plan on purpose. Snatching them back in mid-push would spoil the jump, so
 * the gains rise from its own to the plan's. They are whole by the time that the feet may land. */
static guard_drive finishing_drive(const guard *g, int64_t now_us) {
    guard_drive drive = guard_plan_drive(&g->plan, now_us);
    const double to_landing = g->plan.jump.touchdown - EARLIEST_TOUCHDOWN - guard_plan_time(&g->plan, now_us);
    const double left = fmin(HANDOVER - 1e-6 * (double)(now_us - g->accepted_us), to_landing);
    const float lacking = (float)fmax(left / HANDOVER, 0.0);
    for (int j = 0; j < GUARD_JOINTS; j++) {
        drive.kp[j] += lacking * (g->command.drive.kp[j] - drive.kp[j]);
        drive.kd[j] += lacking * (g->command.drive.kd[j] - drive.kd[j]);
    }
    return drive;
}

static guard_drive unbounded_drive(const guard *g, int64_t now_us) {
    if (g->state == GUARD_ARMED) {
        const int overdue = now_us - g->accepted_us >= GUARD_BRIDGE_US;
        return overdue && is_committed(g, now_us) ? finishing_drive(g, now_us) : g->command.drive;
    }
    if (g->state == GUARD_LANDING && g->finishing) return finishing_drive(g, now_us);
    guard_drive drive;
    memset(&drive, 0, sizeof drive);
    for (int j = 0; j < GUARD_JOINTS; j++) {
        if (g->state == GUARD_LANDING) {
            drive.q_des[j] = g->command.q_land[j];
            drive.kp[j] = g->limits.landing_kp;
            drive.kd[j] = g->limits.landing_kd;
        } else if (g->state == GUARD_DAMPING) {
            drive.kd[j] = g->limits.damping_kd;
        }
    }
    return drive;
}

guard_drive guard_step(guard *g, const guard_sensors *sensors, int64_t now_us) {
    check_encoders(g, sensors, now_us);
    check_silence(g, now_us);
    g->stepped_us = now_us;
    if (g->state == GUARD_LANDING) advance_landing(g, now_us);

    guard_drive drive = unbounded_drive(g, now_us);
    for (int j = 0; j < GUARD_JOINTS && g->state != GUARD_PASSIVE; j++) {
        /* In a bad frame the joint is either where it was or where it is said to be, so the bounds hold for both. */
        if (g->encoders.bad_frames && g->encoders.confirmed) guard_bound_joint(&g->limits, &g->encoders.sensors, j, &drive);
        guard_bound_joint(&g->limits, sensors, j, &drive);
    }
    return drive;
}

/* The motors' own PD needs no readings of ours, so a committed jump goes on through a gap in them. With no measured
 * state, the bounds are those of a joint that is on its target. */
int guard_step_blind(guard *g, int64_t now_us, guard_drive *drive) {
    const int64_t gap_us = now_us - g->stepped_us;
    if (gap_us >= GUARD_TIMEOUT_US) guard_fault(g, GUARD_FAULT_STALE_STATE, now_us);
    if (g->state == GUARD_ARMED && (gap_us < GUARD_BRIDGE_US || !is_committed(g, now_us))) return 0;
    if (g->state == GUARD_LANDING) advance_landing(g, now_us);
    *drive = unbounded_drive(g, now_us);
    guard_sensors on_target = g->encoders.sensors;
    memcpy(on_target.q, drive->q_des, sizeof on_target.q);
    memcpy(on_target.qd, drive->qd_des, sizeof on_target.qd);
    for (int j = 0; j < GUARD_JOINTS; j++) guard_bound_joint(&g->limits, &on_target, j, drive);
    return 1;
}
