/* SPDX-License-Identifier: MIT */
/*
 * A table of frames in a scratch file, laid out so that it is quick to go through both by frames
 * and by groups of channels. A group must be the same channels in every call.
 */
#ifndef PIPELINE_TILES_H
#define PIPELINE_TILES_H

#include <stdint.h>
#include <stdio.h>

#define TILE_FRAMES 256

struct tiles {
	FILE *file; /* NULL if there is no such table, and nothing is then stored or loaded */
	size_t cell_size;
	unsigned int channels;
};

struct channel_range {
	unsigned int first, count;
};

int tiles_open(struct tiles *tiles, unsigned int channels, size_t cell_size);
void tiles_close(struct tiles *tiles);

/* The frames hold only the group's channels. */
int tiles_store(struct tiles *tiles, struct channel_range group, uint64_t at, const void *frames,
		size_t count);
int tiles_load(struct tiles *tiles, struct channel_range group, uint64_t at, void *frames,
	       size_t count);

/* The same for the group's part of whole frames, of which there are at most TILE_FRAMES. */
int tiles_store_part(struct tiles *tiles, struct channel_range group, uint64_t at,
		     const void *frames, size_t count);
int tiles_load_part(struct tiles *tiles, struct channel_range group, uint64_t at, void *frames,
		    size_t count);

#endif
