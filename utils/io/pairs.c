// SPDX-License-Identifier: MIT
#include "io/pairs.h"

#include <stdlib.h>

#include "io/output.h"

static int file_error(struct pairs *pairs)
{
	pairs->failed = true;
	return scratch_error();
}

int pairs_add(struct pairs *pairs, uint64_t first, uint64_t second)
{
	const struct pair pair = { first, second };

	if (!pairs->head)
		pairs->head = allocate(PAIRS_IN_MEMORY, sizeof(pair));
	if (pairs->count < PAIRS_IN_MEMORY) {
		pairs->head[pairs->count++] = pair;
		return 0;
	}
	if (!pairs->tail && !pairs->failed) {
		pairs->tail = scratch_open();
		pairs->failed = !pairs->tail;
	}
	if (pairs->failed)
		return -1;
	if (fwrite(&pair, sizeof(pair), 1, pairs->tail) != 1)
		return file_error(pairs);
	pairs->count++;
	return 0;
}

void pairs_rewind(struct pairs *pairs)
{
	pairs->cursor = 0;
	if (pairs->tail && !pairs->failed && fseek(pairs->tail, 0, SEEK_SET))
		file_error(pairs);
}

bool pairs_next(struct pairs *pairs, struct pair *pair)
{
	if (pairs->failed || pairs->cursor == pairs->count)
		return false;
	if (pairs->cursor < PAIRS_IN_MEMORY)
		*pair = pairs->head[pairs->cursor];
	else if (fread(pair, sizeof(*pair), 1, pairs->tail) != 1)
		file_error(pairs);
	pairs->cursor++;
	return !pairs->failed;
}

void pairs_free(struct pairs *pairs)
{
	if (pairs->tail)
		fclose(pairs->tail);
	free(pairs->head);
	*pairs = (struct pairs){ 0 };
}
