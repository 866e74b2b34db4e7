/* SPDX-License-Identifier: MIT */
/* The subcommands that work on files. argv[0] is the subcommand's name. */
#ifndef COMMANDS_COMMANDS_H
#define COMMANDS_COMMANDS_H

#include "cli/message.h"

enum exit_status command_recover(int argc, char **argv);
enum exit_status command_fold(int argc, char **argv);
enum exit_status command_calibrate(int argc, char **argv);
enum exit_status command_design(int argc, char **argv);

#endif
