// SPDX-License-Identifier: MIT
/*
 * The .bin files of Keysight (Agilent) oscilloscopes, which Rigol's copy. A header is followed by
 * waveforms, each with a header and buffers of floats that are scaled already.
 */
#include <inttypes.h>
#include <string.h>

#include "formats/axis.h"
#include "formats/vectors.h"

/* Offsets in a waveform's header. */
#define BUFFER_COUNT 8
#define X_INCREMENT 32
#define X_ORIGIN 40
#define X_UNIT 48
#define Y_UNIT 52
#define LABEL 112
#define SEGMENT 136
#define WAVEFORM_HEADER_SIZE 140

#define UNIT_VOLT 1
#define UNIT_SECOND 2
#define UNIT_AMPERE 4

enum buffer_type {
	BUFFER_NORMAL = 1,
	BUFFER_MAXIMUM,
	BUFFER_MINIMUM,
};

static bool keysight_recognises(const struct input *input)
{
	const unsigned char *bytes = input->peeked;

	return input->peeked_count >= 16 && (!memcmp(bytes, "AG", 2) || !memcmp(bytes, "RG", 2)) &&
	       (!memcmp(bytes + 2, "10", 2) ||
		(bytes[2] == '0' && bytes[3] >= '1' && bytes[3] <= '3')) &&
	       memchr(bytes, 0, 16);
}

static double load_double(const unsigned char *from)
{
	const struct encoding encoding = encoding_of('f', 8, false);
	double value;

	encoding_decode(&encoding, &value, 1, from, 8, 1);
	return value;
}

/* A header starts with its own size, and later versions append to it. */
static int read_header(struct input *input, unsigned char *to, size_t size)
{
	if (input_read_exact(input, to, size, "header"))
		return -1;

	uint64_t stated = load_le(to, 4);

	if (stated < size || stated > MAX_HEADER_SIZE)
		return fail("%s is damaged: a header claims %" PRIu64
			    " bytes; the limits are %zu and %d",
			    input->name, stated, size, MAX_HEADER_SIZE);
	return input_skip(input, stated - size, "header");
}

static int read_buffer(struct vector_source *file, const unsigned char *waveform, const char *name,
		       unsigned int size_bytes)
{
	struct input *input = file->input;
	unsigned char header[16];
	char full_name[64];

	if (read_header(input, header, 8 + size_bytes))
		return -1;

	uint64_t type = load_le(header + 4, 2), bytes = load_le(header + 6, 2);
	uint64_t size = load_le(header + 8, size_bytes), unit = load_le(waveform + Y_UNIT, 4);
	uint64_t x_unit = load_le(waveform + X_UNIT, 4);
	bool is_envelope = type == BUFFER_MAXIMUM || type == BUFFER_MINIMUM;
	bool is_float = bytes == 4 && type <= BUFFER_MINIMUM;

	if (bytes < 1 || bytes > 8 || size % bytes)
		return fail("%s is damaged: %" PRIu64 " bytes are not samples of %" PRIu64,
			    input->name, size, bytes);
	if (size > input->size - input->position)
		return fail("%s is truncated: it ends in its samples", input->name);
	snprintf(full_name, sizeof(full_name), "%s%s", name,
		 !is_envelope		? "" :
		 type == BUFFER_MAXIMUM ? ".max" :
					  ".min");

	struct vector *vector = vector_add(file, full_name);

	if (!vector)
		return -1;
	*vector->unit = (char)(unit == UNIT_VOLT ? 'V' : unit == UNIT_AMPERE ? 'A' : 0);
	vector->encoding = encoding_of(is_float ? 'f' : 'u', bytes, false);
	vector->offset = input->position;
	vector->stride = bytes;
	vector->length = size / bytes;
	vector->start_time = load_double(waveform + X_ORIGIN);

	/* Rigol computes the increment as a float. */
	vector->rate = rate_of_period(load_double(waveform + X_INCREMENT), 1e-7);
	vector->aside = !is_float			? "logic levels or counts" :
			is_envelope			? "an envelope" :
			x_unit && x_unit != UNIT_SECOND ? "not a function of time" :
							  NULL;
	return input_seek(input, input->position + size);
}

static int read_waveform(struct vector_source *file, uint64_t index, bool is_rigol,
			 unsigned int size_bytes)
{
	unsigned char header[WAVEFORM_HEADER_SIZE];
	const char *label = (const char *)header + LABEL;
	size_t first = file->count;
	char name[48];

	if (read_header(file->input, header, sizeof(header)))
		return -1;

	/* A bare number would be mistaken for that of a column. */
	int length = *label ? snprintf(name, sizeof(name), "%s%.16s",
				       *label >= '0' && *label <= '9' ? "CH" : "", label) :
			      snprintf(name, sizeof(name), "waveform %" PRIu64, index + 1);

	if (!is_rigol && load_le(header + SEGMENT, 4))
		snprintf(name + length, sizeof(name) - (size_t)length, ":%" PRIu64,
			 load_le(header + SEGMENT, 4));
	for (uint64_t left = load_le(header + BUFFER_COUNT, 4); left; left--) {
		if (read_buffer(file, header, name, size_bytes))
			return -1;
	}

	/* Rigol stores the time from the first sample to the trigger. */
	for (size_t i = first; is_rigol && i < file->count; i++)
		file->vectors[i].start_time *= -1;
	return 0;
}

static int read_waveforms(struct vector_source *file)
{
	struct input *input = file->input;
	unsigned char header[16];

	if (input_make_file(input) || input_peek(input))
		return -1;
	if (!keysight_recognises(input))
		return fail("%s is not a Keysight or Rigol .bin file", input->name);

	/* Version 03 has sizes of 64 bits. */
	unsigned int size_bytes = input->peeked[3] == '3' ? 8 : 4;

	if (input_read_exact(input, header, 8 + size_bytes, "header"))
		return -1;
	for (uint64_t i = 0; i < load_le(header + 4 + size_bytes, 4); i++) {
		if (read_waveform(file, i, *header == 'R', size_bytes))
			return -1;
	}
	return 0;
}

static struct source *keysight_open(const struct file_format *format, struct input *input,
				    const struct input_settings *settings)
{
	struct vector_source *file = vector_source_new(sizeof(*file), input);

	(void)format;
	return source_unless(read_waveforms(file) || vector_source_start(file, settings->columns),
			     &file->source);
}

const struct file_format keysight_format = { "keysight", "", .has_columns = true,
					     .recognises = keysight_recognises,
					     .open = keysight_open };
