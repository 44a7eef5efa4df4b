/* The bridge's end of DDS. node.py loads it through cffi, which reads this file, so it has no directives. */

typedef struct {
    char topic[256], type[256]; /* as DDS names them */
} ros_publication;

typedef struct {
    int64_t stamp_ns; /* of its header, or 0 if it has none */
    int64_t sent_ns;  /* by the clock of the computer that published it */
    double values[7]; /* a position and an xyzw quaternion, or a linear and an angular velocity */
} ros_sample;

/* Null, or the reason why it failed. */
const char *ros_open(const char *interface, int domain);
void ros_close(void);

/* Whether a publisher has appeared that has not been reported yet. */
int ros_discover(ros_publication *found);

/* Returns a reader, which is negative if the type is none of those that the bridge takes. */
int ros_subscribe(const char *topic, const char *type);

/* Whether a sample has come since the last call. Only the newest is kept. */
int ros_take(int reader, ros_sample *sample);

void ros_publish_joints(int64_t stamp_ns, char **names, double *angles, double *rates);
void ros_publish_odometry(int64_t stamp_ns, const double *pose, const double *twist);
