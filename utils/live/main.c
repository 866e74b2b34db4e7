// SPDX-License-Identifier: MIT
/* `unfold` runs this program for devices, so that work on files does not wait for libiio to load. */
#include <string.h>

#include "cli/signals.h"
#include "live/commands.h"

int main(int argc, char **argv)
{
	const char *name = argc > 1 ? argv[1] : "";

	signals_init();
	if (strcmp(name, "capture") == 0)
		return capture_command(argc - 1, argv + 1);
	if (strcmp(name, "info") == 0)
		return info_command(argc - 1, argv + 1);
	if (strcmp(name, "calibrate") == 0)
		return calibrate_device_command(argc - 1, argv + 1);
	usage_error(
		"this program is a part of unfold, which runs it for capture, info and calibrate");
}
