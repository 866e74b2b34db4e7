// SPDX-License-Identifier: MIT
#include "formats/timeline.h"

#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

#include "io/output.h"

#define PAGE_TIMES 2048
#define PAGE_SIZE ((ssize_t)(PAGE_TIMES * sizeof(double)))

struct timeline {
	pthread_mutex_t lock;
	uint64_t first, count;
	FILE *full_pages;
	double last_page[PAGE_TIMES], loaded_page[PAGE_TIMES];
	uint64_t loaded; /* the number of loaded_page, from 1 */
};

struct timeline *timeline_new(void)
{
	struct timeline *timeline = allocate(1, sizeof(*timeline));

	pthread_mutex_init(&timeline->lock, NULL);
	return timeline;
}

void timeline_delete(struct timeline *timeline)
{
	if (!timeline)
		return;
	if (timeline->full_pages)
		fclose(timeline->full_pages);
	pthread_mutex_destroy(&timeline->lock);
	free(timeline);
}

static int append(struct timeline *timeline, double seconds)
{
	timeline->last_page[timeline->count++ % PAGE_TIMES] = seconds;
	if (timeline->count % PAGE_TIMES)
		return 0;
	if (!timeline->full_pages)
		timeline->full_pages = scratch_open();
	if (!timeline->full_pages)
		return -1;
	if (fwrite(timeline->last_page, PAGE_SIZE, 1, timeline->full_pages) != 1 ||
	    fflush(timeline->full_pages))
		return scratch_error();
	return 0;
}

int timeline_add(struct timeline *timeline, uint64_t frame, double seconds)
{
	pthread_mutex_lock(&timeline->lock);
	if (timeline->count == 0)
		timeline->first = frame;

	int error = frame == timeline->first + timeline->count ? append(timeline, seconds) : 0;

	pthread_mutex_unlock(&timeline->lock);
	return error;
}

static int look_up(struct timeline *timeline, uint64_t index, double *seconds)
{
	uint64_t page = index / PAGE_TIMES;
	bool is_last = page == timeline->count / PAGE_TIMES;

	if (index >= timeline->count)
		return 0;
	if (!is_last && timeline->loaded != page + 1) {
		if (!timeline->full_pages ||
		    pread(fileno(timeline->full_pages), timeline->loaded_page, PAGE_SIZE,
			  (off_t)page * PAGE_SIZE) != PAGE_SIZE)
			return scratch_error();
		timeline->loaded = page + 1;
	}
	*seconds = (is_last ? timeline->last_page : timeline->loaded_page)[index % PAGE_TIMES];
	return 1;
}

int timeline_find(struct timeline *timeline, uint64_t frame, double *seconds)
{
	if (!timeline)
		return 0;
	pthread_mutex_lock(&timeline->lock);

	int found =
		frame < timeline->first ? 0 : look_up(timeline, frame - timeline->first, seconds);

	pthread_mutex_unlock(&timeline->lock);
	return found;
}
