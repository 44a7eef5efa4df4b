#include <stddef.h>
#include <stdio.h>
#include <string.h>

#include "../dds/domain.h"
#include "messages.h" /* generated from messages.idl */
#include "node.h"

enum { JOINTS = 12 };
enum { UNSTAMPED, STAMPED };

/* From Iron on, ROS 2 warns of a publisher that does not give the hash of its type's definition. */
static const char JOINTS_HASH[] = "typehash=RIHS01_a13ee3a330e346c9d87b5aa18d24e11690752bd33a0350f11c5882bc9179260e;";
static const char ODOMETRY_HASH[] = "typehash=RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0;";

/* The types that the bridge takes, and where in each it finds the values. */
typedef struct {
    const dds_topic_descriptor_t *descriptor;
    int stamped; /* it begins with a header */
    size_t values, size;
} input_type;

#define INPUT(type, stamped, field) {&type##_desc, stamped, offsetof(type, field), sizeof((type *)0)->field}
static const input_type INPUTS[] = {
    INPUT(geometry_msgs_msg_dds__PoseStamped_, STAMPED, pose),
    INPUT(nav_msgs_msg_dds__Odometry_, STAMPED, pose),
    INPUT(geometry_msgs_msg_dds__Twist_, UNSTAMPED, twist),
    INPUT(geometry_msgs_msg_dds__TwistStamped_, STAMPED, twist),
};

static dds_entity_t us, publications, joint_states, odometry;

static const input_type *input_named(const char *type) {
    for (size_t i = 0; i < sizeof INPUTS / sizeof *INPUTS; i++) {
        if (!strcmp(INPUTS[i].descriptor->m_typename, type)) return &INPUTS[i];
    }
    return NULL;
}

/* It is reliable, which suits every subscriber. Only the newest sample is kept, so a write never waits for one. */
static dds_entity_t create_writer(const dds_topic_descriptor_t *type, const char *topic, const char *hash) {
    dds_qos_t *qos = dds_create_qos();
    dds_qset_userdata(qos, hash, strlen(hash));
    const dds_entity_t writer = dds_create_writer(us, dds_create_topic(us, type, topic, NULL, NULL), qos, NULL);
    dds_delete_qos(qos);
    return writer;
}

const char *ros_open(const char *interface, int domain) {
    if (interface_kind_of(interface) == INTERFACE_UNUSABLE)
        return "no such interface is up with an IPv4 address; `ip -brief address` lists them";
    us = domain_join(interface, (dds_domainid_t)domain);
    if (us < 0) return dds_strretcode(us);
    publications = dds_create_reader(us, DDS_BUILTIN_TOPIC_DCPSPUBLICATION, NULL, NULL);
    joint_states = create_writer(&sensor_msgs_msg_dds__JointState__desc, "rt/capriole/joint_states", JOINTS_HASH);
    odometry = create_writer(&nav_msgs_msg_dds__Odometry__desc, "rt/capriole/odom", ODOMETRY_HASH);
    return publications < 0 || joint_states < 0 || odometry < 0 ? "DDS cannot make its readers and writers" : NULL;
}

void ros_close(void) { dds_delete(dds_get_parent(us)); }

int ros_discover(ros_publication *found) {
    dds_sample_info_t info = {0};
    while (!info.valid_data) {
        void *loan = NULL;
        if (dds_take(publications, &loan, &info, 1, 1) != 1) return 0;
        const dds_builtintopic_endpoint_t *publisher = loan;
        if (info.valid_data) {
            snprintf(found->topic, sizeof found->topic, "%s", publisher->topic_name);
            snprintf(found->type, sizeof found->type, "%s", publisher->type_name);
        }
        dds_return_loan(publications, &loan, 1);
    }
    return 1;
}

/* A reader's default is best effort, which suits every publisher, and never waits for a lost sample. */
int ros_subscribe(const char *topic, const char *type) {
    const input_type *input = input_named(type);
    return input ? dds_create_reader(us, dds_create_topic(us, input->descriptor, topic, NULL, NULL), NULL, NULL) : -1;
}

int ros_take(int reader, ros_sample *sample) {
    void *loan = NULL;
    dds_sample_info_t info;
    if (dds_take(reader, &loan, &info, 1, 1) != 1) return 0;
    if (info.valid_data) {
        char type[sizeof((ros_publication *)0)->type];
        dds_get_type_name(dds_get_topic(reader), type, sizeof type);
        const input_type *input = input_named(type);
        const ros_Header *header = input->stamped ? loan : &(ros_Header){0};
        *sample = (ros_sample){DDS_SECS((int64_t)header->sec) + header->nanosec, info.source_timestamp, {0}};
        memcpy(sample->values, (const char *)loan + input->values, input->size);
    }
    dds_return_loan(reader, &loan, 1);
    return info.valid_data;
}

static ros_Header header_at(int64_t stamp_ns, char *frame) {
    return (ros_Header){(int32_t)(stamp_ns / DDS_NSECS_IN_SEC), (uint32_t)(stamp_ns % DDS_NSECS_IN_SEC), frame};
}

void ros_publish_joints(int64_t stamp_ns, char **names, double *angles, double *rates) {
    const sensor_msgs_msg_dds__JointState_ message = {
        .header = header_at(stamp_ns, ""),
        .name = {._length = JOINTS, ._buffer = names},
        .position = {._length = JOINTS, ._buffer = angles},
        .velocity = {._length = JOINTS, ._buffer = rates},
    };
    dds_write(joint_states, &message);
}

void ros_publish_odometry(int64_t stamp_ns, const double *pose, const double *twist) {
    nav_msgs_msg_dds__Odometry_ message = {.header = header_at(stamp_ns, "odom"), .child_frame_id = "base_link"};
    memcpy(&message.pose, pose, sizeof message.pose);
    memcpy(&message.twist, twist, sizeof message.twist);
    dds_write(odometry, &message);
}
