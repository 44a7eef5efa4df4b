/* The reference: where the robot should be. It has two sources, and control cannot tell which has written it.
 *
 * plan.c samples a plan's tables, and heading.c turns them with a robot that has missed its heading. trot.c draws a
 * trot as it goes: steer.c moves it along the ground, ground.c fits it to the ground that the feet find, and stride.c
 * gives the paths of the trunk and the feet. */
#pragma once

#include "../c/signals.h"

typedef struct { /* what either source reads, and where it writes */
    const robot_t *robot;
    const state_t *state;
    const phases_t *phases;
    const feedback_t *feedback; /* of the last tick */
    const command_t *command;   /* of the last tick */
    reference_t *reference;
} source_t;

/* ---- A plan ---- */

typedef struct {
    /* Inputs, and the output */
    source_t io;
    /* Private */
    double most_turn; /* rad: the most of its error in heading that the robot is now asked to make up */
    const segment_t *segments;
    double state_time; /* on the clock: that of the reference's `now` */
    double last_clock;
} plan_t;

/* Make the reference this plan's start. There is a segment for each knot of the tables. */
void capriole_begin_plan(plan_t *p, const segment_t *segments, const tables_t *tables);
void capriole_sample_plan(plan_t *p);

/* ---- The trot ---- */

typedef struct {
    double period, swing; /* s */
    double step_height;   /* m */
    double speed_gap;     /* m/s from one of the tables' strides to the next */
} gait_t;

typedef struct { /* how the robot is to stand while it walks */
    double feet[4][3];    /* from the trunk, in the axes of its heading */
    double roll_pitch[2]; /* of the trunk */
} stance_t;

/* All that fixes a stride. Level vectors are in the axes of its heading, but for `place`. */
typedef struct {
    int stepping;
    double place[3];        /* the ground under the trunk */
    double heading, roll_pitch[2], height; /* of the trunk */
    double axes[3][3];      /* by rows: the trunk's */
    double velocity[3];     /* forward, left and turn */
    double climb;           /* m/s */
    double acceleration[2]; /* along the ground, with that of turning */
    double phase_rate;
    double nominal_foothold[4][2];           /* from the trunk */
    double lift_off[4], apex[4], ground[4];  /* the heights at which each foot lifted, turns, and stands */
    double lift_off_offset[4][2];            /* how far from its path each foot lifted */
    double rising_share[4];                  /* the share of each swing in which the foot only rises */
} stride_t;

typedef struct { /* what tells whether steps are needed, in the robot's units */
    double capture_point; /* 0 in the middle of the feet, and 1 at their edge */
    double misplacement;  /* of the foot that is farthest from its nominal foothold */
    double speed;
} footing_t;

typedef struct {
    double acceleration[2]; /* without that of turning */
    double slowdown;        /* the operator's command is divided by 1 plus this, while the trunk is off its attitude */
    double stumble_timer;   /* s for which the steps stay high and slow */
    double rise[4];         /* of each foot's last step */
    int swinging[4], lifting[4];
} trot_memory_t;

typedef struct {
    /* Inputs, and the output */
    source_t io;
    gait_t gait;
    stance_t stance;
    double steering[3]; /* forward, left and turn */
    /* Further outputs */
    stride_t stride;
    footing_t footing;
    /* Private */
    trot_memory_t memory;
} trot_t;

/* Lay the reference on the robot, whether it stands or runs. Some of its feet must be down. */
void capriole_begin_trot(trot_t *t, const tables_t *tables, int running);
void capriole_set_stepping(trot_t *t, int stepping);
void capriole_sample_trot(trot_t *t);

/* One setpoint, but for its torques. Its angles must be nearly right already. `since` is each leg's time from the start
 * of its stance. */
void capriole_stride(const robot_t *robot, const gait_t *gait, const stride_t *s, const double since[4],
                     setpoint_t *setpoint);
