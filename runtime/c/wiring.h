/* The one place where a tick's end is joined to the next one's start. */
#pragma once

#include "../contact/contact.h"
#include "../estimation/estimator.h"

/* Fill the estimator's input, but for dt and imu_age, from the contact stage and from the signals that it reads. */
void capriole_feed_back(contact_t *contact, estimator_input_t *input);
