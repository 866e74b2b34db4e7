// SPDX-License-Identifier: MIT
/* A tile is TILE_FRAMES frames of one group. The tiles of the same frames lie side by side. */
#include "pipeline/tiles.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "io/output.h"

int tiles_open(struct tiles *tiles, unsigned int channels, size_t cell_size)
{
	*tiles = (struct tiles){ scratch_open(), cell_size, channels };
	return tiles->file ? 0 : -1;
}

void tiles_close(struct tiles *tiles)
{
	if (tiles->file)
		fclose(tiles->file);
	tiles->file = NULL;
}

static int transfer(struct tiles *tiles, struct channel_range group, uint64_t at, char *frames,
		    size_t count, bool store)
{
	size_t frame_size = group.count * tiles->cell_size;

	for (size_t taken; tiles->file && count; count -= taken, at += taken) {
		size_t inside = at % TILE_FRAMES;
		uint64_t cell =
			(at - inside) * tiles->channels + (uint64_t)TILE_FRAMES * group.first;
		off_t offset = (off_t)(cell * tiles->cell_size + inside * frame_size);

		taken = count < TILE_FRAMES - inside ? count : TILE_FRAMES - inside;

		size_t size = taken * frame_size;

		/* A short write sets no errno. */
		errno = ENOSPC;
		if ((store ? pwrite(fileno(tiles->file), frames, size, offset) :
			     pread(fileno(tiles->file), frames, size, offset)) != (ssize_t)size)
			return scratch_error();
		frames += size;
	}
	return 0;
}

int tiles_store(struct tiles *tiles, struct channel_range group, uint64_t at, const void *frames,
		size_t count)
{
	return transfer(tiles, group, at, (char *)frames, count, true);
}

int tiles_load(struct tiles *tiles, struct channel_range group, uint64_t at, void *frames,
	       size_t count)
{
	return transfer(tiles, group, at, frames, count, false);
}

static void copy_rows(char *to, size_t to_stride, const char *from, size_t from_stride, size_t size,
		      size_t count)
{
	for (size_t i = 0; i < count; i++)
		memcpy(to + i * to_stride, from + i * from_stride, size);
}

int tiles_store_part(struct tiles *tiles, struct channel_range group, uint64_t at,
		     const void *frames, size_t count)
{
	if (!tiles->file)
		return 0;

	size_t cell = tiles->cell_size, size = group.count * cell;
	char *tile = allocate(count, size);

	copy_rows(tile, size, (const char *)frames + group.first * cell, tiles->channels * cell,
		  size, count);

	int error = tiles_store(tiles, group, at, tile, count);

	free(tile);
	return error;
}

int tiles_load_part(struct tiles *tiles, struct channel_range group, uint64_t at, void *frames,
		    size_t count)
{
	if (!tiles->file)
		return 0;

	size_t cell = tiles->cell_size, size = group.count * cell;
	char *tile = allocate(count, size);
	int error = tiles_load(tiles, group, at, tile, count);

	copy_rows((char *)frames + group.first * cell, tiles->channels * cell, tile, size, size,
		  count);
	free(tile);
	return error;
}
