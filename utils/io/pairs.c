// SPDX-License-Identifier: MIT
#include "io/pairs.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

#include "io/output.h"

struct pair_page {
	uint64_t next; /* where the list goes on */
	struct pair pairs[PAIRS_IN_MEMORY];
};

/* All lists chain their pages through one file, because there are more lists than descriptors. */
static struct {
	pthread_mutex_t lock;
	FILE *file;
	unsigned int lists;
	uint64_t size;
} shared = { .lock = PTHREAD_MUTEX_INITIALIZER };

static int join_file(struct pairs *pairs)
{
	pthread_mutex_lock(&shared.lock);
	if (!shared.file)
		shared.file = scratch_open();
	pairs->in_file = shared.file;
	shared.lists += pairs->in_file;
	pthread_mutex_unlock(&shared.lock);
	return pairs->in_file ? 0 : -1;
}

static void leave_file(void)
{
	pthread_mutex_lock(&shared.lock);
	if (--shared.lists == 0) {
		fclose(shared.file);
		shared.file = NULL;
		shared.size = 0;
	}
	pthread_mutex_unlock(&shared.lock);
}

static uint64_t reserve_page(void)
{
	pthread_mutex_lock(&shared.lock);

	uint64_t place = shared.size;

	shared.size += sizeof(struct pair_page);
	pthread_mutex_unlock(&shared.lock);
	return place;
}

static int transfer_page(struct pairs *pairs, bool store)
{
	struct pair_page *page = pairs->page;
	off_t place = (off_t)pairs->next_page;

	/* A short write sets no errno. */
	errno = ENOSPC;
	if ((store ? pwrite(fileno(shared.file), page, sizeof(*page), place) :
		     pread(fileno(shared.file), page, sizeof(*page), place)) != sizeof(*page))
		return scratch_error();
	pairs->next_page = page->next;
	return 0;
}

static int store_page(struct pairs *pairs)
{
	if (!pairs->in_file) {
		if (join_file(pairs))
			return -1;
		pairs->first_page = pairs->next_page = reserve_page();
	}
	pairs->page->next = reserve_page();
	return transfer_page(pairs, true);
}

int pairs_add(struct pairs *pairs, uint64_t first, uint64_t second)
{
	size_t index = pairs->count % PAIRS_IN_MEMORY;

	if (!pairs->page)
		pairs->page = allocate(1, sizeof(*pairs->page));
	else if (index == 0 && !pairs->failed)
		pairs->failed = store_page(pairs) != 0;
	if (pairs->failed)
		return -1;
	pairs->page->pairs[index] = (struct pair){ first, second };
	pairs->count++;
	return 0;
}

void pairs_rewind(struct pairs *pairs)
{
	if (pairs->in_file && !pairs->all_in_file && !pairs->failed)
		pairs->failed = store_page(pairs) != 0;
	pairs->all_in_file = pairs->in_file;
	pairs->next_page = pairs->first_page;
	pairs->cursor = 0;
}

bool pairs_next(struct pairs *pairs, struct pair *pair)
{
	size_t index = pairs->cursor % PAIRS_IN_MEMORY;

	if (pairs->failed || pairs->cursor == pairs->count)
		return false;
	if (index == 0 && pairs->in_file)
		pairs->failed = transfer_page(pairs, false) != 0;
	*pair = pairs->page->pairs[index];
	pairs->cursor++;
	return !pairs->failed;
}

void pairs_free(struct pairs *pairs)
{
	if (pairs->in_file)
		leave_file();
	free(pairs->page);
	*pairs = (struct pairs){ 0 };
}
