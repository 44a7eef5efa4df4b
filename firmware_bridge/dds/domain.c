#include "domain.h"

#include <ifaddrs.h>
#include <net/if.h>
#include <stdio.h>
#include <string.h>

interface_kind interface_kind_of(const char *name) {
    struct ifaddrs *all;
    unsigned flags = 0;
    if (strpbrk(name, "<>&\"'$") || getifaddrs(&all)) return INTERFACE_UNUSABLE; /* the name goes into XML */
    for (const struct ifaddrs *each = all; each; each = each->ifa_next) {
        if (each->ifa_addr && each->ifa_addr->sa_family == AF_INET && !strcmp(each->ifa_name, name)) flags = each->ifa_flags;
    }
    freeifaddrs(all);
    if (!(flags & IFF_UP)) return INTERFACE_UNUSABLE;
    return flags & IFF_LOOPBACK ? INTERFACE_LOOPBACK : INTERFACE_NETWORK;
}

dds_entity_t domain_join(const char *interface, dds_domainid_t id) {
    /* A configuration of our own, so that none in the environment can add an interface or a peer. */
    char config[256];
    snprintf(config, sizeof config,
             "<CycloneDDS><Domain><General><Interfaces><NetworkInterface name=\"%s\"/></Interfaces></General></Domain>"
             "</CycloneDDS>", interface);
    const dds_entity_t domain = dds_create_domain(id, config);
    return domain < 0 ? domain : dds_create_participant(id, NULL, NULL);
}
