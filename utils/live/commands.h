/* SPDX-License-Identifier: MIT */
/* The subcommands that read devices. argv[0] is the subcommand's name. */
#ifndef LIVE_COMMANDS_H
#define LIVE_COMMANDS_H

#include "cli/message.h"

enum exit_status capture_command(int argc, char **argv);
enum exit_status info_command(int argc, char **argv);
enum exit_status calibrate_device_command(int argc, char **argv);

#endif
