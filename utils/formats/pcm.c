// SPDX-License-Identifier: MIT
#include "formats/pcm.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "cli/signals.h"

#define STORED_SIZE MAX_FRAME_SIZE
#define ENCODE_COUNT 2048

void *pcm_source_new(size_t size, struct input *input)
{
	struct pcm_source *pcm = allocate(1, size);

	pcm->input = input;
	pcm->scale = 1;
	pcm->source.name = input->name;
	pcm->source.may_block = !input->regular;
	pcm->source.read = pcm_source_read;
	pcm->source.close = pcm_source_close;
	return pcm;
}

void pcm_source_close(struct source *source)
{
	struct pcm_source *pcm = (struct pcm_source *)source;

	input_close(pcm->input);
	free(pcm->stored);
	free(pcm);
}

static int refuse_partial_frame(const struct pcm_source *pcm, uint64_t extra)
{
	return fail(
		"%s is truncated, or its format or number of channels is wrong: it ends %" PRIu64
		" byte%s into a frame of %zu",
		pcm->source.name, extra, extra == 1 ? "" : "s", pcm->layout.size);
}

static int refuse_missing(const struct pcm_source *pcm, uint64_t missing)
{
	return fail("%s is truncated: its header promises %" PRIu64 " more bytes of samples",
		    pcm->source.name, missing);
}

static void choose_format(struct pcm_source *pcm)
{
	const struct layout *layout = &pcm->layout;
	enum unfold_format first = UNFOLD_FORMAT_F64, format = first;

	pcm->native = pcm->scale == 1;
	for (unsigned int i = 0; i < layout->element_count; i++) {
		const struct element *element = &layout->elements[i];

		pcm->native &= element->role == ELEMENT_SAMPLE &&
			       (i == 0 || element->repeat == 1) &&
			       encoding_is_native(&element->encoding, i ? &format : &first) &&
			       (i == 0 || format == first);
		if (element->role == ELEMENT_COUNTER)
			pcm->counter = element;
	}
	pcm->source.format = pcm->native ? first : UNFOLD_FORMAT_F64;
}

int pcm_source_start(struct pcm_source *pcm, uint64_t bytes)
{
	const struct input *input = pcm->input;

	pcm->source.channel_count = pcm->layout.channel_count;
	pcm->unread = bytes;
	pcm->stored = allocate(pcm->layout.size + STORED_SIZE, 1);
	choose_format(pcm);
	if (input->regular) {
		uint64_t present =
			input->size > input->position ? input->size - input->position : 0;

		if (bytes == PCM_TO_THE_END)
			bytes = present;
		if (bytes > present)
			return refuse_missing(pcm, bytes - present);
	}
	if (bytes == PCM_TO_THE_END)
		return 0;
	if (bytes % pcm->layout.size)
		return refuse_partial_frame(pcm, bytes % pcm->layout.size);
	pcm->source.length = bytes / pcm->layout.size;
	return 0;
}

/* Reads until `to` holds a frame, and no further than `room`. Short only at the end. */
static int fill(struct pcm_source *pcm, unsigned char *to, size_t room)
{
	while (pcm->held < pcm->layout.size && pcm->unread) {
		size_t size = room - pcm->held < pcm->unread ? room - pcm->held : pcm->unread;
		ssize_t got = input_read_some(pcm->input, to + pcm->held, size);

		if (got < 0)
			return -1;
		if (got == 0 && stop_requested())
			return 0;
		if (got == 0 && pcm->unread != PCM_TO_THE_END)
			return refuse_missing(pcm, pcm->unread);
		if (got == 0)
			return pcm->held ? refuse_partial_frame(pcm, pcm->held) : 0;
		pcm->held += (size_t)got;
		if (pcm->unread != PCM_TO_THE_END)
			pcm->unread -= (uint64_t)got;
	}
	return 0;
}

/* Returns how many of the frames follow each other without a gap. */
static size_t follow_counter(struct pcm_source *pcm, struct frames *frames, size_t count)
{
	const struct encoding *encoding = &pcm->counter->encoding;
	uint64_t mask = UINT64_MAX >> (64 - encoding->bits);

	for (size_t i = 0; i < count; i++) {
		uint64_t number = encoding_load_bits(encoding, pcm->stored + i * pcm->layout.size +
								       pcm->counter->offset);
		uint64_t skipped = (number - pcm->next_count) & mask;

		if (pcm->counting && skipped) {
			if (i)
				return i;
			frames->after_gap = true;
			/* A counter that goes back has been reset. */
			frames->lost = skipped <= mask / 2 ? skipped : 0;
		}
		pcm->counting = true;
		pcm->next_count = number + 1;
	}
	return count;
}

static void decode(const struct pcm_source *pcm, double *to, size_t count)
{
	const struct layout *layout = &pcm->layout;
	unsigned int channel = 0;

	for (unsigned int i = 0; i < layout->element_count; i++) {
		const struct element *element = &layout->elements[i];

		for (size_t j = 0; element->role == ELEMENT_SAMPLE && j < element->repeat; j++)
			encoding_decode(&element->encoding, to + channel++, layout->channel_count,
					pcm->stored + element->offset + j * element->encoding.bytes,
					layout->size, count);
	}
	for (size_t i = 0; pcm->scale != 1 && i < count * layout->channel_count; i++)
		to[i] = (to[i] - pcm->bias) * pcm->scale;
}

int pcm_source_read(struct source *source, struct frames *frames)
{
	struct pcm_source *pcm = (struct pcm_source *)source;
	size_t frame_size = pcm->layout.size;
	size_t room = frames->capacity * frame_size;
	unsigned char *bytes = pcm->native ? frames->samples : pcm->stored;

	if (pcm->native)
		memcpy(bytes, pcm->stored, pcm->held);
	else if (room > STORED_SIZE)
		room = STORED_SIZE;
	if (fill(pcm, bytes, room))
		return -1;

	size_t count = (pcm->held < room ? pcm->held : room) / frame_size;

	if (pcm->counter)
		count = follow_counter(pcm, frames, count);
	if (!pcm->native)
		decode(pcm, frames->samples, count);
	pcm->held -= count * frame_size;
	memmove(pcm->stored, bytes + count * frame_size, pcm->held);
	frames->count = count;
	return 0;
}

static int write_encoded(struct pcm_sink *pcm, const double *samples, size_t count)
{
	unsigned char bytes[ENCODE_COUNT * sizeof(double)];
	const struct encoding *encoding = &pcm->encoding;
	struct output *file = pcm->sink.file;

	for (size_t done = 0; done < count; done += ENCODE_COUNT) {
		size_t piece = count - done < ENCODE_COUNT ? count - done : ENCODE_COUNT;
		size_t fitting = encoding_encode(encoding, bytes, samples + done, piece);

		if (output_write(file, bytes, fitting * encoding->bytes))
			return -1;

		uint64_t frame = pcm->frames + (done + fitting) / pcm->shape->channel_count;

		if (fitting < piece && isnan(samples[done + fitting]))
			return refuse_missing_sample(&pcm->sink, frame);
		if (fitting < piece)
			return fail(
				"%s: sample %" PRIu64
				" is %.10g, which does not fit in %c%u; write s32 or f32, or scale it with --gain",
				output_name(file), frame, samples[done + fitting], encoding->kind,
				encoding->bits);
	}
	return 0;
}

static int pcm_sink_write(struct sink *sink, const void *frames, size_t count)
{
	struct pcm_sink *pcm = (struct pcm_sink *)sink;

	if (pcm->native ? output_write(sink->file, frames, count * pcm->frame_size) :
			  write_encoded(pcm, frames, count * pcm->shape->channel_count))
		return -1;
	pcm->frames += count;
	return 0;
}

static int pcm_sink_salvage(struct sink *sink)
{
	struct pcm_sink *pcm = (struct pcm_sink *)sink;

	output_flush(sink->file);
	if (output_size(sink->file) < pcm->header_size + pcm->frame_size)
		return -1;
	pcm->frames = (output_size(sink->file) - pcm->header_size) / pcm->frame_size;
	return output_truncate(sink->file, pcm->header_size + pcm->frames * pcm->frame_size);
}

void *pcm_sink_new(size_t size, const char *path, const struct source *shape,
		   struct encoding encoding)
{
	struct pcm_sink *pcm = sink_new(size, path);

	if (!pcm)
		return NULL;
	pcm->shape = shape;
	pcm->encoding = encoding;
	pcm->frame_size = (size_t)encoding.bytes * shape->channel_count;
	pcm->sink.format = UNFOLD_FORMAT_F64;
	pcm->native = encoding.kind == 'f' && encoding_is_native(&encoding, &pcm->sink.format);
	pcm->sink.bounded = encoding.kind != 'f';
	pcm->sink.write = pcm_sink_write;
	pcm->sink.salvage = pcm_sink_salvage;
	return pcm;
}
