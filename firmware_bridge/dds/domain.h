/* Join a DDS domain on one network interface. */
#ifndef CAPRIOLE_DOMAIN_H
#define CAPRIOLE_DOMAIN_H

#include <dds/dds.h>

typedef enum { INTERFACE_UNUSABLE, INTERFACE_LOOPBACK, INTERFACE_NETWORK } interface_kind;

/* An interface is usable if it is up and has an IPv4 address. */
interface_kind interface_kind_of(const char *name);

/* Returns a participant, or a negative error code. Deleting its parent leaves the domain. */
dds_entity_t domain_join(const char *interface, dds_domainid_t id);

#endif
