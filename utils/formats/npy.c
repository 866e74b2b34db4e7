// SPDX-License-Identifier: MIT
/* NumPy's .npy: a vector, or a matrix of samples and channels. */
#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "formats/pcm.h"
#include "formats/vectors.h"

#define MAGIC "\x93NUMPY"
#define MAGIC_SIZE 6
#define MAX_DICTIONARY_SIZE 65535

/* A multiple of 64, as NumPy asks, with room for any length. */
#define HEADER_SIZE 128
#define PREFIX_SIZE (MAGIC_SIZE + 4)

struct array {
	struct encoding encoding;
	bool is_complex, fortran_order;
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

static int parse_type(const char *name, const char *text, struct array *array)
{
	size_t length = strcspn(text, "'\"");
	unsigned int bytes = length == 3 && strchr("1248", text[2]) ? text[2] - '0' : 0;

	array->is_complex = length > 2 && text[1] == 'c';
	if (array->is_complex)
		bytes = bytes == 8 ? 4 : length == 4 && strncmp(text + 2, "16", 2) == 0 ? 8 : 0;
	if (!bytes || !strchr("<>|", text[0]) || !strchr("iufc", text[1]) ||
	    (text[1] == 'f' && bytes == 1))
		return fail(
			"%s holds '%.*s'; only plain arrays of integers, floats or complex numbers can be read",
			name, length < 16 ? (int)length : 16, text);
	array->encoding = encoding_of((char)(text[1] == 'i' ? 's' :
					     text[1] == 'u' ? 'u' :
							      'f'),
				      bytes, text[0] == '>');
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
		      parse_type(input->name, value_of(text, "descr"), array) ||
		      parse_shape(input->name, value_of(text, "shape"), array);

	array->fortran_order = *value_of(text, "fortran_order") == 'T';
	free(text);
	return failed ? -1 : 0;
}

static struct source *open_frames(struct input *input, const struct array *array, uint64_t frames,
				  unsigned int channels)
{
	struct pcm_source *pcm = pcm_source_new(sizeof(*pcm), input);

	pcm->source.is_complex = array->is_complex;
	layout_uniform(&pcm->layout, array->encoding, channels * (1 + array->is_complex));
	return source_unless(pcm_source_start(pcm, frames * pcm->layout.size), &pcm->source);
}

/* For a file that stores one channel after another. */
static struct source *open_planes(struct input *input, const struct array *array, uint64_t frames,
				  unsigned int channels)
{
	struct vector_source *file = vector_source_new(sizeof(*file), input);
	uint64_t size = (uint64_t)array->encoding.bytes * (1 + array->is_complex);

	if (input_make_file(input))
		return source_unless(true, &file->source);
	if (frames * size * channels > input->size - input->position)
		return source_unless(fail("%s is truncated: it ends in its samples", input->name),
				     &file->source);
	for (unsigned int i = 0; i < channels; i++)
		*vector_add(file, "") =
			(struct vector){ .encoding = array->encoding,
					 .length = frames,
					 .offset = input->position + i * frames * size,
					 .stride = size,
					 .imaginary = size - array->encoding.bytes };
	file->unremarkable = true;
	return source_unless(vector_source_start(file, NULL), &file->source);
}

static struct source *npy_open(const struct file_format *format, struct input *input,
			       const struct input_settings *settings)
{
	struct array array = { 0 };
	int error = read_dictionary(input, &array);
	uint64_t parts = 1 + array.is_complex;
	bool transposed = rows_are_channels(array.rows, array.columns, settings->channels / parts);
	uint64_t channels = transposed ? array.rows : array.columns;
	uint64_t frames = transposed ? array.columns : array.rows;

	(void)format;
	if (!error && (channels == 0 || frames == 0))
		error = fail("%s is empty: it has no samples", input->name);
	if (error || check_channel_count(input->name, channels * parts)) {
		input_close(input);
		return NULL;
	}
	if (!settings->channels && (transposed || channels > frames))
		note("%s: taking its %" PRIu64
		     " %s for channels; --channels chooses the other axis",
		     input->name, channels, transposed ? "rows" : "columns");
	return (channels == 1 || transposed == array.fortran_order ? open_frames : open_planes)(
		input, &array, frames, (unsigned int)channels);
}

static void make_header(const struct pcm_sink *pcm, uint64_t frames, char header[HEADER_SIZE + 1])
{
	unsigned int count = pcm->shape->channel_count / (pcm->shape->is_complex ? 2 : 1);
	char columns[16] = "", dictionary[HEADER_SIZE - PREFIX_SIZE];

	if (count > 1)
		snprintf(columns, sizeof(columns), " %u", count);
	snprintf(dictionary, sizeof(dictionary),
		 "{'descr': '<%s', 'fortran_order': False, 'shape': (%" PRIu64 ",%s), }",
		 pcm->shape->is_complex ? "c16" : "f8", frames, columns);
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

static bool npy_recognises(const struct input *input)
{
	return input_has(input, 0, MAGIC);
}

const struct file_format npy_format = { "npy", "", .recognises = npy_recognises, .open = npy_open,
					.create = npy_create };
