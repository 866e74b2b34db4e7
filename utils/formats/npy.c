// SPDX-License-Identifier: MIT
/* NumPy's .npy: a vector, or a matrix with time along its first axis or else its longer one. */
#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "formats/pcm.h"

#define MAGIC "\x93NUMPY"
#define MAGIC_SIZE 6
#define MAX_DICTIONARY_SIZE 65535
#define PLANE_FRAMES 4096

/* A multiple of 64, as NumPy asks, with room for any length. */
#define HEADER_SIZE 128
#define PREFIX_SIZE (MAGIC_SIZE + 4)

struct npy_source {
	struct pcm_source pcm;

	/* For a file that stores one channel after another. */
	uint64_t first_byte;
	uint64_t frames_read;
};

struct array {
	struct encoding encoding;
	bool fortran_order;
	uint64_t rows, columns;
};

/* The value of a key in the header, which is a Python dictionary. Empty if there is none. */
static const char *value_of(const char *dictionary, const char *key)
{
	const char *found = strstr(dictionary, key);

	if (!found)
		return "";
	found += strlen(key);
	return found + strspn(found, "'\": \t");
}

static int parse_type(const char *name, const char *text, struct encoding *encoding)
{
	size_t length = strcspn(text, "'\"");
	unsigned int bytes = length == 3 && strchr("1248", text[2]) ? text[2] - '0' : 0;

	if (!bytes || !strchr("<>|", text[0]) || !strchr("iuf", text[1]) ||
	    (text[1] == 'f' && bytes == 1))
		return fail(
			"%s holds '%.*s'; only plain arrays of integers or real floats can be read",
			name, length < 16 ? (int)length : 16, text);
	*encoding = encoding_of((char)(text[1] == 'i' ? 's' : text[1]), bytes, text[0] == '>');
	return 0;
}

static int parse_shape(const char *name, const char *text, struct array *array)
{
	uint64_t *const axes[] = { &array->rows, &array->columns };
	size_t count = 0;

	array->rows = array->columns = 1;
	if (*text++ != '(')
		return fail("%s is damaged: its header has no shape", name);
	while (isdigit((unsigned char)*(text += strspn(text, " ,L")))) {
		char *end;
		uint64_t length = strtoull(text, &end, 10);

		text = end;
		if (length == 1)
			continue;
		if (count == ARRAY_SIZE(axes))
			return fail("%s has more than two axes; it needs samples and channels",
				    name);
		if (length >> 48)
			return fail("%s is damaged: its shape is impossibly large", name);
		*axes[count++] = length;
	}
	return *text == ')' ? 0 : fail("%s is damaged: its shape is not a tuple of sizes", name);
}

static int read_dictionary(struct input *input, struct array *array)
{
	unsigned char prefix[PREFIX_SIZE + 2] = { 0 };

	if (input_read_exact(input, prefix, PREFIX_SIZE, "header"))
		return -1;
	if (memcmp(prefix, MAGIC, MAGIC_SIZE) != 0)
		return fail("%s is not a .npy file; --format names its real format", input->name);
	if (prefix[6] < 1 || prefix[6] > 3)
		return fail("%s has the unknown .npy version %u", input->name, prefix[6]);
	if (prefix[6] > 1 && input_read_exact(input, prefix + PREFIX_SIZE, 2, "header"))
		return -1;

	size_t size = load_le(prefix + 8, 4);

	if (size > MAX_DICTIONARY_SIZE)
		return fail("%s has a header of %zu bytes; the limit is %d", input->name, size,
			    MAX_DICTIONARY_SIZE);

	char *text = allocate(size + 1, 1);
	bool failed = input_read_exact(input, text, size, "header") ||
		      parse_type(input->name, value_of(text, "descr"), &array->encoding) ||
		      parse_shape(input->name, value_of(text, "shape"), array);

	array->fortran_order = *value_of(text, "fortran_order") == 'T';
	free(text);
	return failed ? -1 : 0;
}

static int read_planes(struct source *source, struct frames *frames)
{
	struct npy_source *npy = (struct npy_source *)source;
	const struct encoding *encoding = &npy->pcm.layout.elements[0].encoding;
	struct input *input = npy->pcm.input;
	unsigned char bytes[PLANE_FRAMES * sizeof(double)];
	size_t count = frames->capacity < PLANE_FRAMES ? frames->capacity : PLANE_FRAMES;

	if (count > source->length - npy->frames_read)
		count = source->length - npy->frames_read;
	for (unsigned int i = 0; i < source->channel_count; i++) {
		uint64_t index = i * source->length + npy->frames_read;

		if (input_seek(input, npy->first_byte + index * encoding->bytes) ||
		    input_read_exact(input, bytes, count * encoding->bytes, "samples"))
			return -1;
		encoding_decode(encoding, (double *)frames->samples + i, source->channel_count,
				bytes, encoding->bytes, count);
	}
	npy->frames_read += count;
	frames->count = count;
	return 0;
}

static int start(struct npy_source *npy, const struct array *array, unsigned int wanted_channels)
{
	struct pcm_source *pcm = &npy->pcm;
	struct input *input = pcm->input;
	bool transposed = array->rows < array->columns && array->columns != wanted_channels;
	uint64_t channels = transposed ? array->rows : array->columns;
	uint64_t frames = transposed ? array->columns : array->rows;

	if (channels == 0 || frames == 0)
		return refuse_empty(&pcm->source);
	if (check_channel_count(input->name, channels))
		return -1;
	if (transposed)
		note("%s: taking its %" PRIu64 " rows for channels", input->name, channels);
	layout_uniform(&pcm->layout, array->encoding, channels);
	if (pcm_source_start(pcm, frames * pcm->layout.size))
		return -1;
	if (channels == 1 || transposed == array->fortran_order)
		return 0;
	if (!input->regular)
		return fail("%s stores one channel after another, so it must be a file, not a pipe",
			    input->name);
	npy->first_byte = input->position;
	pcm->source.format = UNFOLD_FORMAT_F64;
	pcm->source.read = read_planes;
	return 0;
}

static struct source *npy_open(const struct file_format *format, struct input *input,
			       const struct input_settings *settings)
{
	struct npy_source *npy = pcm_source_new(sizeof(*npy), input);
	struct array array;

	(void)format;
	return source_unless(read_dictionary(input, &array) ||
				     start(npy, &array, settings->channels),
			     &npy->pcm.source);
}

static void make_header(const struct pcm_sink *pcm, uint64_t frames, char header[HEADER_SIZE + 1])
{
	char columns[16] = "", dictionary[HEADER_SIZE - PREFIX_SIZE];

	if (pcm->shape->channel_count > 1)
		snprintf(columns, sizeof(columns), " %u", pcm->shape->channel_count);
	snprintf(dictionary, sizeof(dictionary),
		 "{'descr': '<f8', 'fortran_order': False, 'shape': (%" PRIu64 ",%s), }", frames,
		 columns);
	snprintf(header, HEADER_SIZE + 1, MAGIC "\1%c%c%c%-*s\n", 0, HEADER_SIZE - PREFIX_SIZE, 0,
		 HEADER_SIZE - PREFIX_SIZE - 1, dictionary);
}

static int npy_checkpoint(struct sink *sink)
{
	const struct pcm_sink *pcm = (struct pcm_sink *)sink;
	char header[HEADER_SIZE + 1];

	if (!output_can_patch(sink->file))
		return output_flush(sink->file);
	make_header(pcm, pcm->frames, header);
	return output_patch(sink->file, 0, header, HEADER_SIZE);
}

static int npy_finish(struct sink *sink, const struct channel_spans *spans)
{
	const struct pcm_sink *pcm = (struct pcm_sink *)sink;

	(void)spans;
	if (!output_can_patch(sink->file) && pcm->frames != pcm->shape->length)
		return fail("%s: the .npy header says %" PRIu64 " samples, but %" PRIu64
			    " came, and a pipe cannot be corrected",
			    output_name(sink->file), pcm->shape->length, pcm->frames);
	return 0;
}

static struct sink *npy_create(const struct file_format *format, const char *path,
			       const struct source *shape)
{
	struct pcm_sink *pcm = pcm_sink_new(sizeof(*pcm), path, shape, encoding_of('f', 8, false));
	char header[HEADER_SIZE + 1];

	(void)format;
	if (!pcm)
		return NULL;
	if (!output_can_patch(pcm->sink.file) && shape->length == 0) {
		print_error(
			"%s: .npy starts with the number of samples, which is not known yet; write a file, or f64",
			output_name(pcm->sink.file));
		sink_close(&pcm->sink);
		return NULL;
	}
	pcm->header_size = HEADER_SIZE;
	pcm->sink.checkpoint = npy_checkpoint;
	pcm->sink.finish = npy_finish;
	make_header(pcm, shape->length, header);
	output_write(pcm->sink.file, header, HEADER_SIZE);
	return &pcm->sink;
}

const struct file_format npy_format = { "npy", "", .open = npy_open, .create = npy_create };
