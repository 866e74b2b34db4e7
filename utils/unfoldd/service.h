/* SPDX-License-Identifier: MIT */
/* The daemon's loop: answers the kernel's requests, and keeps a reader's stream going. */
#ifndef UNFOLDD_SERVICE_H
#define UNFOLDD_SERVICE_H

#include "unfoldd/converter.h"

/* Runs until SIGTERM, SIGINT or SIGHUP, and returns 0; or returns -1 after saying why. */
int service_run(const struct converter_settings *settings);

#endif
