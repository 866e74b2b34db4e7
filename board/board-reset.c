// SPDX-License-Identifier: MIT
/*
 * Returns the board to its state after boot, between tests. A shell script would cost a second of
 * each test on the debug kernel, for the processes that it starts.
 *
 * IIO hrtimer triggers stay: in Linux 6.12, removing one is a use after free.
 */
#include <err.h>
#include <fcntl.h>
#include <ftw.h>
#include <mntent.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/klog.h>
#include <sys/mount.h>
#include <sys/syscall.h>
#include <unistd.h>

#define SYSLOG_ACTION_CLEAR 5
#define RETRY_US 10000
#define OPEN_FOLDERS 16

static FILE *open_or_die(const char *path)
{
	FILE *file = fopen(path, "r");

	if (!file)
		err(1, "%s", path);
	return file;
}

static bool loaded_at_boot(const char *module)
{
	FILE *kept = open_or_die("/etc/modules.kept");
	bool found = false;
	char name[64];

	while (!found && fscanf(kept, "%63s", name) == 1)
		found = !strcmp(name, module);
	fclose(kept);
	return found;
}

/* A module is in use until its killed users have gone, and until the modules above it have. */
static bool try_to_unload_modules(void)
{
	FILE *loaded = open_or_die("/proc/modules");
	bool none = true;
	char name[64];

	while (fscanf(loaded, "%63s%*[^\n]", name) == 1) {
		if (loaded_at_boot(name))
			continue;
		syscall(SYS_delete_module, name, O_NONBLOCK);
		none = false;
	}
	fclose(loaded);
	return none;
}

static void unmount_below_tmp(void)
{
	FILE *mounts = open_or_die("/proc/mounts");
	const struct mntent *entry;

	while ((entry = getmntent(mounts)))
		if (!strncmp(entry->mnt_dir, "/tmp/", strlen("/tmp/")))
			umount2(entry->mnt_dir, MNT_DETACH);
	fclose(mounts);
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *place)
{
	(void)status;
	(void)type;
	if (place->level > 0 && remove(path))
		warn("%s", path);
	return 0;
}

int main(void)
{
	kill(-1, SIGKILL);
	while (!try_to_unload_modules())
		usleep(RETRY_US);
	unmount_below_tmp();
	nftw("/tmp", remove_entry, OPEN_FOLDERS, FTW_DEPTH | FTW_PHYS);
	nftw("/run", remove_entry, OPEN_FOLDERS, FTW_DEPTH | FTW_PHYS);
	if (klogctl(SYSLOG_ACTION_CLEAR, NULL, 0) < 0)
		err(1, "cannot clear the kernel's log");
	return 0;
}
