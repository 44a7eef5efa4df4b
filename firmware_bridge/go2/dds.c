/* The robot's side of the relay: its two topics and its motion switcher, through Cyclone DDS. */
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "../dds/domain.h"
#include "go2.h"

enum { ROBOT_DOMAIN = 0, SIMULATOR_DOMAIN = 1 }; /* Unitree's convention; a simulator is on the loopback */
enum { CHECK_MODE = 1001, RELEASE_MODE = 1003 };

int64_t wall_clock_us(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

int link_open(go2_link *link, const char *interface) {
    const interface_kind kind = interface_kind_of(interface);
    if (kind == INTERFACE_UNUSABLE) {
        fprintf(stderr, "relay: no interface \"%s\" is up with an IPv4 address; `ip -brief address` lists them\n", interface);
        return 0;
    }
    memset(link, 0, sizeof *link);
    link->is_loopback = kind == INTERFACE_LOOPBACK;
    link->first_request = link->next_request = dds_time();

    const dds_entity_t us = domain_join(interface, link->is_loopback ? SIMULATOR_DOMAIN : ROBOT_DOMAIN);
    link->domain = dds_get_parent(us);
    const dds_entity_t state = dds_create_topic(us, &unitree_go_msg_dds__LowState__desc, "rt/lowstate", NULL, NULL);
    const dds_entity_t command = dds_create_topic(us, &unitree_go_msg_dds__LowCmd__desc, "rt/lowcmd", NULL, NULL);
    const dds_entity_t request =
        dds_create_topic(us, &unitree_api_msg_dds__Request__desc, "rt/api/motion_switcher/request", NULL, NULL);
    const dds_entity_t response =
        dds_create_topic(us, &unitree_api_msg_dds__Response__desc, "rt/api/motion_switcher/response", NULL, NULL);

    /* Otherwise the defaults, as in Unitree's SDK: only the newest sample is kept, so a write never waits. */
    dds_qos_t *others = dds_create_qos();
    dds_qset_ignorelocal(others, DDS_IGNORELOCAL_PARTICIPANT);
    link->other_commands = dds_create_reader(us, command, others, NULL);
    dds_delete_qos(others);
    link->states = dds_create_reader(us, state, NULL, NULL);
    link->commands = dds_create_writer(us, command, NULL, NULL);
    link->requests = dds_create_writer(us, request, NULL, NULL);
    link->responses = dds_create_reader(us, response, NULL, NULL);
    link->waitset = dds_create_waitset(us);
    const dds_return_t attached = dds_waitset_attach(link->waitset, dds_create_readcondition(link->states, DDS_ANY_STATE), 0);
    if (attached < 0 || link->other_commands < 0 || link->commands < 0 || link->requests < 0 || link->responses < 0) {
        fprintf(stderr, "relay: cannot start DDS on %s (%s)\n", interface, dds_strretcode(us < 0 ? us : attached));
        return 0;
    }
    return 1;
}

void link_close(go2_link *link) { dds_delete(link->domain); }

static int take(dds_entity_t reader, void *sample, size_t size) {
    dds_sample_info_t info;
    memset(sample, 0, size); /* the CRC covers the padding too */
    return dds_take(reader, &sample, &info, 1, 1) == 1 && info.valid_data;
}

int link_take_state(go2_link *link, low_state *state, int64_t timeout_us) {
    low_state taken;
    dds_waitset_wait(link->waitset, NULL, 0, DDS_USECS(timeout_us));
    if (!take(link->states, &taken, sizeof taken)) return 0;
    if (taken.crc != frame_crc(&taken, sizeof taken) && (taken.crc || !link_is_bare_simulator(link, &taken))) {
        *(taken.crc ? &link->wrong_crcs : &link->missing_crcs) = 1;
        return 0;
    }
    *state = taken;
    return 1;
}

int link_is_bare_simulator(const go2_link *link, const low_state *state) { return link->is_loopback && frame_is_bare(state); }

void link_explain_silence(const go2_link *link) {
    const char *cause = "nothing publishes a Go2's state on this interface; check that the robot is on, that the "
                        "interface is on its network, and that no firewall hides it";
    if (link->wrong_crcs)
        cause = "states come, but each has a wrong checksum (CRC), so their layout is not the one that this relay knows";
    else if (link->missing_crcs && link->is_loopback)
        cause = "states come with a battery or temperatures, as a real robot's do, but with no checksum (CRC); fill it in";
    else if (link->missing_crcs)
        cause = "states come with no checksum (CRC), as a simulator's do; run a simulator on the loopback, with --interface lo";
    else if (dds_get_matched_publications(link->states, NULL, 0) > 0)
        cause = "a publisher of the Go2's state is there, but sends nothing; see whether it has stopped on an error";
    else if (link->is_loopback)
        cause = "no simulator publishes a Go2's state in DDS domain 1 on the loopback; start one. In unitree_mujoco's "
                "settings the robot must be go2, the domain 1 and the interface lo";
    fprintf(stderr, "relay: %s\n", cause);
}

void link_send(go2_link *link, const guard_drive *drive) {
    low_command command;
    frame_command(drive, &command);
    dds_write(link->commands, &command);
}

int link_hears_other_sender(go2_link *link) {
    low_command command;
    return take(link->other_commands, &command, sizeof command);
}

int link_has_switcher(go2_link *link) { return dds_get_matched_subscriptions(link->requests, NULL, 0) > 0; }

static void call(go2_link *link, int api) {
    unitree_api_msg_dds__Request_ request = {.header.identity = {link->next_request++, api}, .parameter = "{}"};
    dds_write(link->requests, &request);
}

void link_ask_switcher(go2_link *link) { call(link, CHECK_MODE); }

void link_release_built_in(go2_link *link) { call(link, RELEASE_MODE); }

/* The answer is JSON whose "name" is the active controller's. Only an empty one means that there is none. */
static int names_no_controller(const char *json) {
    const char *name = json ? strstr(json, "\"name\"") : NULL;
    return name && !strncmp(name + 6 + strspn(name + 6, ": \t\r\n"), "\"\"", 2);
}

void link_hear_switcher(go2_link *link) {
    void *loan = NULL;
    dds_sample_info_t info;
    if (dds_take(link->responses, &loan, &info, 1, 1) != 1) return;
    const unitree_api_msg_dds__Response_ *response = loan;
    const unitree_api_msg_dds__RequestIdentity_ *call_made = &response->header.identity;
    if (info.valid_data && call_made->id >= link->first_request && call_made->id < link->next_request &&
        call_made->api_id == CHECK_MODE && response->header.status.code == 0)
        link->built_in = names_no_controller(response->data) ? BUILT_IN_RELEASED : BUILT_IN_ACTIVE;
    dds_return_loan(link->responses, &loan, 1);
}
