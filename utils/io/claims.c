// SPDX-License-Identifier: MIT
#include "io/claims.h"

#include <string.h>

#include "cli/message.h"

struct claim {
	struct claim *next;
	dev_t device;
	ino_t inode;
	bool released;
	char name[];
};

static struct claim *inputs, *outputs;

static bool contains(const struct claim *list, const struct stat *place, const char *name)
{
	for (; list; list = list->next) {
		if (!list->released && list->inode == place->st_ino &&
		    list->device == place->st_dev && strcmp(list->name, name) == 0)
			return true;
	}
	return false;
}

static struct claim *add(struct claim **list, const struct stat *place, const char *name)
{
	size_t size = strlen(name) + 1;
	struct claim *claim = allocate(1, sizeof(*claim) + size);

	claim->next = *list;
	claim->device = place->st_dev;
	claim->inode = place->st_ino;
	memcpy(claim->name, name, size);
	*list = claim;
	return claim;
}

void claim_input(const struct stat *file)
{
	/* A terminal or a socket may well be read and written. */
	if (!S_ISCHR(file->st_mode) && !S_ISSOCK(file->st_mode) && !is_claimed_input(file))
		add(&inputs, file, "");
}

bool is_claimed_input(const struct stat *file)
{
	return contains(inputs, file, "");
}

struct claim *claim_output(const struct stat *place, const char *name)
{
	if (!S_ISCHR(place->st_mode) && contains(outputs, place, name))
		return NULL;
	return add(&outputs, place, name);
}

void claim_release(struct claim *claim)
{
	claim->released = true;
}
