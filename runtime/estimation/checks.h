/* Whether the sensors can be believed. sensor_check.py says what is done if not. */
#pragma once

#include "../c/tables.h"

enum { CAPRIOLE_POSSIBLE, CAPRIOLE_NO_ATTITUDE, CAPRIOLE_WILD_IMU, CAPRIOLE_WILD_ENCODERS };
enum { CAPRIOLE_BAD_FRAMES = 10 }; /* in a row, that make a fault */

typedef struct { /* a joint's last values */
    double q, qd;
    double target; /* its target angle when they last changed */
    double time;   /* s since then */
} repeat_t;

typedef struct {
    sensors_t good;            /* the last frame that was believed */
    double elapsed;            /* s since that frame */
    int confirmed;             /* the frame before it agreed with it: the very first may be a bad one */
    int bad_frames;            /* since then */
    int jumped;                /* the joint that showed the last frame to be bad */
    repeat_t repeats[12];
} encoder_check_t;

typedef struct {
    sensors_t last;  /* as it was read */
    double age;      /* s since its values last changed */
    double activity; /* rad/s by which the joints' rates have changed in that time */
    double held;     /* the age, if the joints were active, and otherwise zero */
    double interval; /* s between its last two updates, likewise */
    double acc[3];   /* smoothed */
    double peaks[6]; /* the largest value of each axis of the gyroscope, and then of the accelerometer */
    int repeats[6];  /* of each peak */
    int clipped;     /* a bit for each axis that has been seen to clip at its peak */
    double rate[3];     /* the gyroscope's, or the attitude's while that is dead */
    double missed_turn; /* rad, since it died */
    int dead_updates;   /* of the attitude, since then */
    int gyro_failed;
    /* A review compares the change in the attitude with the gyroscope. */
    double attitude[4]; /* when the review began */
    double turn[3];     /* rad since then, going by the gyroscope */
    double reviewed;    /* s since then */
    int disagreements;  /* reviews in a row */
} imu_check_t;

typedef struct {
    sensors_t read, mended;
    encoder_check_t encoders;
    imu_check_t imu;
    int started;
} checks_t;

/* Decode a message into `read`, and say whether its values are possible. */
int capriole_read(checks_t *checks, const char *message, int size);
/* Make `mended` from `read`. Returns 0 if there is nothing to look into: no bad frame, no disagreement, no IMU that
 * has been held past `patience`, and no clipping but that of an accelerometer which has been reported. */
int capriole_check(checks_t *checks, double dt, double patience);
/* Call while the legs are driven. Returns a bit for each joint whose encoder is frozen. */
int capriole_frozen_joints(checks_t *checks, const double *targets, double dt);
