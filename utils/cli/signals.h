/* SPDX-License-Identifier: MIT */
/* What Ctrl-C, SIGTERM and SIGHUP do. */
#ifndef CLI_SIGNALS_H
#define CLI_SIGNALS_H

#include <stdbool.h>

/*
 * Call first in main(). From then on those signals remove the unfinished files and end the program,
 * and a closed pipe or a file size limit is an ordinary write error.
 */
void signals_init(void);

/*
 * Makes those signals a request to finish: they interrupt blocking calls of the main thread with
 * EINTR and set stop_requested(). One that comes over a second after the first ends the program.
 */
void signals_request_stop(void);
bool stop_requested(void);

/* The path must stay valid until it is forgotten. */
void remove_at_exit(const char *path);
void forget_at_exit(const char *path);

#endif
