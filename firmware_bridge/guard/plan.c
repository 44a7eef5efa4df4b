/* The guard's share of the plan: enough to finish a committed jump with no runtime. */
#include <math.h>
#include <string.h>

#include "internal.h"

static const double KNOT = 1e-6 * GUARD_KNOT_US; /* s */
static const float LONGEST_PLAN = 1e5f;          /* s */
static const float LARGEST_VALUE = 1e6f;

static int is_within(float value, float low, float high) { return value >= low && value <= high; /* false for NaN */ }

int guard_jump_is_sound(const guard_jump *jump) {
    int sound = is_within(jump->clock, -LONGEST_PLAN, LONGEST_PLAN) && is_within(jump->commit, 0, LONGEST_PLAN) &&
                is_within(jump->touchdown, jump->commit, LONGEST_PLAN) &&
                is_within(jump->end, jump->touchdown, LONGEST_PLAN) && is_within(jump->kp, 0, LARGEST_VALUE) &&
                is_within(jump->kd, 0, LARGEST_VALUE) && jump->first_knot >= 0 && jump->first_knot < LONGEST_PLAN / KNOT;
    for (const guard_knot *knot = jump->knots; knot < jump->knots + GUARD_KNOTS_SENT; knot++) {
        for (int j = 0; j < GUARD_JOINTS; j++)
            sound &= is_within(fabsf(knot->tau[j]) + fabsf(knot->q[j]) + fabsf(knot->qd[j]), 0, LARGEST_VALUE);
    }
    return sound;
}

void guard_plan_add(guard_plan *plan, const guard_jump *jump) {
    if (jump->run != plan->jump.run || jump->plan != plan->jump.plan) memset(plan->numbers, 0, sizeof plan->numbers);
    plan->jump = *jump;
    for (int i = 0; i < GUARD_KNOTS_SENT; i++) {
        const int32_t number = jump->first_knot + i;
        plan->knots[number % GUARD_KNOTS] = jump->knots[i];
        plan->numbers[number % GUARD_KNOTS] = number + 1;
    }
}

double guard_plan_time(const guard_plan *plan, int64_t now_us) {
    return plan->jump.clock + 1e-6 * (double)(now_us - plan->jump.sensor_time_us);
}

int guard_plan_is_committed(const guard_plan *plan, int64_t now_us) {
    const double time = guard_plan_time(plan, now_us);
    if (plan->jump.clock < 0 || time < plan->jump.commit || time >= plan->jump.end) return 0;
    for (int32_t number = (int32_t)(time / KNOT); number <= (int32_t)(plan->jump.end / KNOT) + 1; number++) {
        if (plan->numbers[number % GUARD_KNOTS] != number + 1) return 0;
    }
    return 1;
}

guard_drive guard_plan_drive(const guard_plan *plan, int64_t now_us) {
    const double place = fmax(fmin(guard_plan_time(plan, now_us), plan->jump.end), 0.0) / KNOT;
    const int32_t number = (int32_t)place;
    const float share = (float)(place - number);
    const guard_knot *from = &plan->knots[number % GUARD_KNOTS], *to = &plan->knots[(number + 1) % GUARD_KNOTS];
    guard_drive drive;
    for (int j = 0; j < GUARD_JOINTS; j++) {
        drive.tau_ff[j] = from->tau[j]; /* a plan's torques are held over each interval */
        drive.q_des[j] = from->q[j] + share * (to->q[j] - from->q[j]);
        drive.qd_des[j] = from->qd[j] + share * (to->qd[j] - from->qd[j]);
        drive.kp[j] = plan->jump.kp;
        drive.kd[j] = plan->jump.kd;
    }
    return drive;
}
