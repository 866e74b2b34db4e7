// SPDX-License-Identifier: MIT
#include "io/claims.h"

#include <string.h>

#include "cli/message.h"

struct claim {
	struct claim *next;
	dev_t device;
	ino_t inode;
	char name[];
};

static struct claim *inputs, *outputs;

static bool contains(const struct claim *list, const struct stat *place, const char *name)
{
	for (; list; list = list->next) {
		if (list->inode == place->st_ino && list->device == place->st_dev &&
		    strcmp(list->name, name) == 0)
			return true;
	}
	return false;
}

static bool add(struct claim **list, const struct stat *place, const char *name)
{
	if (contains(*list, place, name))
		return false;

	size_t size = strlen(name) + 1;
	struct claim *claim = allocate(1, sizeof(*claim) + size);

	claim->next = *list;
	claim->device = place->st_dev;
	claim->inode = place->st_ino;
	memcpy(claim->name, name, size);
	*list = claim;
	return true;
}

void claim_input(const struct stat *file)
{
	/* A terminal or a socket may well be read and written. */
	if (!S_ISCHR(file->st_mode) && !S_ISSOCK(file->st_mode))
		add(&inputs, file, "");
}

bool is_claimed_input(const struct stat *file)
{
	return contains(inputs, file, "");
}

bool claim_output(const struct stat *place, const char *name)
{
	return S_ISCHR(place->st_mode) || add(&outputs, place, name);
}
