/* SPDX-License-Identifier: MIT */
#ifndef UNFOLDD_NOTIFY_H
#define UNFOLDD_NOTIFY_H

/* sd_notify(3), without the library: systemd holds iiod back until the device exists. */
void notify_ready(void);

#endif
