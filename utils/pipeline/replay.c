// SPDX-License-Identifier: MIT
#include "pipeline/replay.h"

#include <stdlib.h>
#include <string.h>

#include "io/output.h"

#define KEPT_BLOCK_SAMPLES 16384

struct replay {
	struct source source;
	struct source *original;
	FILE *kept;
	struct frames block;
	size_t given; /* frames of the block */
	uint64_t blocks_kept;
	bool rewound;
	bool ended, failed; /* the original, which must not be read after that */
};

typedef size_t transfer_fn(void *bytes, size_t size, size_t count, FILE *file);

static size_t write_bytes(void *bytes, size_t size, size_t count, FILE *file)
{
	return fwrite(bytes, size, count, file);
}

/* The block's struct is stored whole: its pointers stay the same. */
static int transfer_block(struct replay *replay, transfer_fn *transfer)
{
	struct frames *block = &replay->block;
	size_t channels = replay->source.channel_count;

	if (transfer(block, sizeof(*block), 1, replay->kept) != 1 ||
	    transfer(block->samples, channels * format_size(replay->source.format), block->count,
		     replay->kept) != block->count ||
	    (block->folds && transfer(block->folds, channels * sizeof(int32_t), block->count,
				      replay->kept) != block->count))
		return scratch_error();
	return 0;
}

static int next_block(struct replay *replay)
{
	replay->given = replay->block.count = 0;
	if (replay->rewound && replay->blocks_kept) {
		replay->blocks_kept--;
		return transfer_block(replay, fread);
	}
	if (!replay->ended) {
		replay->failed = source_read(replay->original, &replay->block) != 0;
		replay->ended = replay->block.count == 0;
	}

	/* A live source's frames are worth recovering, so its failure waits for the second pass. */
	if (replay->ended)
		return replay->failed && (replay->rewound || !replay->source.live) ? -1 : 0;
	if (replay->rewound)
		return 0;
	if (!replay->kept)
		replay->kept = scratch_open();
	replay->blocks_kept++;
	return replay->kept ? transfer_block(replay, write_bytes) : -1;
}

static int replay_read(struct source *source, struct frames *frames)
{
	struct replay *replay = (struct replay *)source;
	const struct frames *block = &replay->block;
	size_t channels = source->channel_count, size = format_size(source->format);

	if (replay->given == block->count && next_block(replay))
		return -1;

	size_t first = replay->given * channels, count = block->count - replay->given;

	frames->count = count < frames->capacity ? count : frames->capacity;
	frames->after_gap = block->after_gap && first == 0 && count;
	frames->lost = block->lost;
	frames->behind = block->behind;
	memcpy(frames->samples, (char *)block->samples + first * size,
	       frames->count * channels * size);
	if (frames->folds)
		memcpy(frames->folds, block->folds + first,
		       frames->count * channels * sizeof(int32_t));
	replay->given += frames->count;
	return 0;
}

static void replay_close(struct source *source)
{
	struct replay *replay = (struct replay *)source;

	if (replay->kept)
		fclose(replay->kept);
	frames_free(&replay->block);
	free(replay);
}

struct source *replay_new(struct source *original, bool with_folds)
{
	struct replay *replay = allocate(1, sizeof(*replay));

	source_copy(&replay->source, original);
	replay->source.read = replay_read;
	replay->source.close = replay_close;
	replay->original = original;
	frames_allocate(&replay->block, original, KEPT_BLOCK_SAMPLES / original->channel_count,
			with_folds);
	return &replay->source;
}

int replay_rewind(struct source *source)
{
	struct replay *replay = (struct replay *)source;

	replay->rewound = true;
	replay->given = replay->block.count = 0;
	if (replay->kept && fseek(replay->kept, 0, SEEK_SET))
		return scratch_error();
	return 0;
}
