// SPDX-License-Identifier: MIT
#include "core/spans.h"

#include <string.h>

#define FIND_STRIDE 256

/* Sixty-four side by side keep several vector registers busy. */
uint8_t flags_union(const uint8_t *flags, size_t count)
{
	uint64_t words[8] = { 0 }, any = 0;
	size_t done = 0;

	for (; done + sizeof(words) <= count; done += sizeof(words)) {
		for (size_t i = 0; i < 8; i++) {
			uint64_t word;

			memcpy(&word, flags + done + i * sizeof(word), sizeof(word));
			words[i] |= word;
		}
	}
	for (; done < count; done++)
		any |= flags[done];
	for (size_t i = 0; i < 8; i++)
		any |= words[i];
	for (int shift = 32; shift >= 8; shift /= 2)
		any |= any >> shift;
	return (uint8_t)any;
}

size_t flags_find(const uint8_t *flags, size_t start, size_t end, unsigned int bits)
{
	/* Flags come in runs, so the next is either adjacent or far off. */
	if (start < end && (flags[start] & bits))
		return start;
	while (start + FIND_STRIDE <= end && !(flags_union(flags + start, FIND_STRIDE) & bits))
		start += FIND_STRIDE;
	if (!(flags_union(flags + start, end - start < FIND_STRIDE ? end - start : FIND_STRIDE) &
	      bits))
		return end;
	while (!(flags[start] & bits))
		start++;
	return start;
}

static void change(struct spans *spans, uint8_t flags, uint64_t at)
{
	for (unsigned int kind = 0; kind < SPAN_KINDS; kind++) {
		unsigned int flag = 1U << kind;

		if (flags & ~spans->open & flag)
			spans->start[kind] = at;
		if (~flags & spans->open & flag)
			spans->report(spans->user, flag, spans->start[kind], at);
	}
	spans->open = flags;
}

void spans_add(struct spans *spans, const uint8_t *flags, size_t count)
{
	if (spans->report && (spans->open || flags_union(flags, count))) {
		for (size_t i = 0; i < count; i++) {
			if (flags[i] != spans->open)
				change(spans, flags[i], spans->position + i);
		}
	}
	spans->position += count;
}

void spans_close(struct spans *spans)
{
	change(spans, 0, spans->position);
}
