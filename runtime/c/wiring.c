#include "wiring.h"

#include <string.h>

#include "common.h"

void capriole_feed_back(contact_t *contact, estimator_input_t *input)
{
    const phases_t *phases = contact->phases;
    const reference_t *reference = contact->reference;
    const int schedule_suits_odometry = capriole_weigh_contacts(contact);
    input->airborne = 1;
    input->landing_feet = 0;
    for (int leg = 0; leg < 4; leg++) {
        const int down = phases->phase[leg] >= CAPRIOLE_EARLY;
        input->contact_weight[leg] = phases->contact_weight[leg];
        input->airborne &= !down;
        input->landing_feet += down && is_landing(contact->robot, phases, leg);
    }
    const int choice = reference->leg_odometry;
    input->leg_odometry =
        choice == CAPRIOLE_ODOMETRY_BY_SCHEDULE ? schedule_suits_odometry : choice == CAPRIOLE_ODOMETRY_ON;
    input->balancing = contact->feedback->balancing;
    input->lead = phases->lead;
    input->command = *contact->command;
    memcpy(input->normal, reference->now.normal, sizeof input->normal);
    memcpy(input->moment, reference->now.moment, sizeof input->moment);
}
