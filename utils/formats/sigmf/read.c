// SPDX-License-Identifier: MIT
#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "formats/sigmf/json.h"
#include "formats/sigmf/sigmf.h"
#include "formats/sigmf/tar.h"
#include "io/escape.h"

#define ABSENT UINT64_MAX

struct sigmf_source {
	struct pcm_source pcm;
	char *name; /* as the user gave it */
	char *dataset;
	uint64_t first_index, header_bytes, trailing_bytes;

	uint64_t captures, last_start, last_global;
	struct pairs gaps; /* sample_start, frames lost */
	struct pair next_gap;
	bool gap_ahead;
	uint64_t position;
};

char *sigmf_sibling(const char *path, const char *extension)
{
	const char *old = path_extension(path);
	int stem = (int)(old - path);
	char *sibling =
		format_text("%.*s%s", stem, path, strcasecmp(old, extension) ? extension : old);

	/* FILE.SIGMF-META goes with FILE.SIGMF-DATA, unless that is in small letters. */
	if (*old && isupper((unsigned char)old[1]) && access(sibling, F_OK) != 0) {
		for (char *at = sibling + stem; *at; at++)
			*at = (char)toupper((unsigned char)*at);
	}
	return sibling;
}

bool sigmf_is_pair(const char *path)
{
	return strcasecmp(path_extension(path), SIGMF_DATA) == 0 ||
	       strcasecmp(path_extension(path), SIGMF_META) == 0;
}

/* Leaves *value as it is if the member is absent. */
static int get_count(const struct sigmf_source *sigmf, const json_t *object, const char *key,
		     uint64_t *value)
{
	const json_t *member = json_object_get(object, key);
	double number = json_number_value(member);

	if (!member)
		return 0;
	if (!json_is_number(member) || !(number >= 0 && number <= 0x1p53) || number != rint(number))
		return fail("%s: %s must be a whole number from 0 to 2^53", sigmf->name, key);
	*value = (uint64_t)number;
	return 0;
}

/* Such as rf32_le, ci16_be or ru8. */
static int parse_datatype(struct sigmf_source *sigmf, const char *type, uint64_t channels)
{
	char *end = NULL;
	bool known = type && *type && strchr("rc", type[0]) && type[1] && strchr("fiu", type[1]);
	unsigned long bits = known ? strtoul(type + 2, &end, 10) : 0;

	known = known &&
		(bits == 32 || bits == 64 || (type[1] != 'f' && (bits == 8 || bits == 16)));
	if (!known || (strcmp(end, "_le") != 0 && strcmp(end, "_be") != 0 && (*end || bits != 8)))
		return fail("%s: core:datatype '%.20s' is not a type such as rf32_le", sigmf->name,
			    type ? type : "");
	sigmf->pcm.source.is_complex = type[0] == 'c';
	channels *= type[0] == 'c' ? 2 : 1;
	if (check_channel_count(sigmf->name, channels))
		return -1;
	layout_uniform(&sigmf->pcm.layout,
		       encoding_of((char)(type[1] == 'i' ? 's' : type[1]), bits / 8,
				   strcmp(end, "_be") == 0),
		       channels);
	return 0;
}

static void read_channels(struct source *source, const json_t *list)
{
	for (size_t i = 0; i < json_array_size(list) && i < MAX_CHANNELS; i++) {
		const json_t *entry = json_array_get(list, i);
		const char *name = json_string_value(json_object_get(entry, "name"));
		const char *unit = json_string_value(json_object_get(entry, "unit"));
		struct channel *channel = &source->channels[i];

		copy_text(channel->name, sizeof(channel->name), name ? name : "");
		copy_text(channel->unit, sizeof(channel->unit), unit ? unit : "");
		channel->lambda = fmax(json_number_value(json_object_get(entry, "lambda")), 0);
	}
}

static int read_global(struct sigmf_source *sigmf, const json_t *global)
{
	const char *dataset = json_string_value(json_object_get(global, "core:dataset"));
	const json_t *rate = json_object_get(global, "core:sample_rate");
	uint64_t channels = 1;

	if (get_count(sigmf, global, "core:num_channels", &channels) ||
	    get_count(sigmf, global, "core:offset", &sigmf->first_index) ||
	    get_count(sigmf, global, "core:trailing_bytes", &sigmf->trailing_bytes) ||
	    parse_datatype(sigmf, json_string_value(json_object_get(global, "core:datatype")),
			   channels))
		return -1;
	sigmf->pcm.source.rate = json_number_value(rate);
	if (rate && !(json_number_value(rate) >= 1e-15 && json_number_value(rate) <= 1e15))
		return fail("%s: core:sample_rate must be a positive number", sigmf->name);
	if (dataset && strchr(dataset, '/'))
		return fail("%s: core:dataset must be a file in the same directory", sigmf->name);
	if (dataset && !sigmf->dataset)
		sigmf->dataset = format_text("%s", dataset);
	read_channels(&sigmf->pcm.source, json_object_get(global, "unfold:channels"));
	return 0;
}

/* A new capture follows a gap, unless the global indices show that nothing is missing. */
static int read_capture(struct sigmf_source *sigmf, const json_t *capture)
{
	uint64_t start = 0, global = ABSENT, header_bytes = 0;
	bool first = sigmf->captures++ == 0;

	if (get_count(sigmf, capture, "core:sample_start", &start) ||
	    get_count(sigmf, capture, "core:global_index", &global) ||
	    get_count(sigmf, capture, "core:header_bytes",
		      first ? &sigmf->header_bytes : &header_bytes))
		return -1;
	if (header_bytes)
		return fail("%s: only the first capture may have core:header_bytes", sigmf->name);
	if (!first && start < sigmf->last_start)
		return fail("%s: the captures are not in the order of core:sample_start",
			    sigmf->name);

	bool counted = global != ABSENT && sigmf->last_global != ABSENT;
	uint64_t expected = sigmf->last_global + (start - sigmf->last_start);
	bool is_gap = !first && start > sigmf->last_start && (!counted || global != expected);

	sigmf->last_start = start;
	sigmf->last_global = first && global == ABSENT ? start : global;
	if (!is_gap)
		return 0;
	return pairs_add(&sigmf->gaps, start, counted && global > expected ? global - expected : 0);
}

static int visit(void *user, const char *key, json_t *value)
{
	if (strcmp(key, "global") == 0)
		return read_global(user, value);
	return strcmp(key, "captures") == 0 ? read_capture(user, value) : 0;
}

static int read_metadata(struct sigmf_source *sigmf, struct input *input, uint64_t size)
{
	if (json_walk(input, size, visit, sigmf))
		return -1;
	if (sigmf->pcm.layout.size == 0)
		return fail("%s is not SigMF metadata: it has no global object", input->name);
	return 0;
}

/* Indices count from core:offset, though some writers count from the start of the file. */
static void find_next_gap(struct sigmf_source *sigmf)
{
	sigmf->gap_ahead = pairs_next(&sigmf->gaps, &sigmf->next_gap);
	if (sigmf->next_gap.first > sigmf->first_index)
		sigmf->next_gap.first -= sigmf->first_index;
}

static int sigmf_read(struct source *source, struct frames *frames)
{
	struct sigmf_source *sigmf = (struct sigmf_source *)source;
	struct frames piece = *frames;

	for (; sigmf->gap_ahead && sigmf->next_gap.first <= sigmf->position; find_next_gap(sigmf)) {
		frames->after_gap = true;
		frames->lost += sigmf->next_gap.second;
	}
	if (sigmf->gap_ahead && sigmf->next_gap.first - sigmf->position < piece.capacity)
		piece.capacity = sigmf->next_gap.first - sigmf->position;
	if (sigmf->gaps.failed || pcm_source_read(source, &piece))
		return -1;
	frames->count = piece.count;
	sigmf->position += piece.count;
	return 0;
}

static int start_samples(struct sigmf_source *sigmf, uint64_t size)
{
	uint64_t extra = sigmf->header_bytes + sigmf->trailing_bytes;

	if (size != PCM_TO_THE_END && extra > size)
		return fail("%s is truncated: its header and trailing bytes exceed it",
			    sigmf->name);
	pairs_rewind(&sigmf->gaps);
	find_next_gap(sigmf);
	if (input_skip(sigmf->pcm.input, sigmf->header_bytes, "header"))
		return -1;
	return pcm_source_start(&sigmf->pcm, size == PCM_TO_THE_END ? size : size - extra);
}

static int open_archive(struct sigmf_source *sigmf)
{
	struct input *input = sigmf->pcm.input;
	uint64_t size;

	if (!input->regular)
		return fail("%s is empty or a pipe; a SigMF archive must be a file", input->name);
	if (tar_find(input, SIGMF_META, &size) || read_metadata(sigmf, input, size) ||
	    tar_find(input, SIGMF_DATA, &size))
		return -1;
	return start_samples(sigmf, size);
}

/* Takes over the path. */
static int switch_input(struct sigmf_source *sigmf, char *path)
{
	input_close(sigmf->pcm.input);
	sigmf->pcm.input = input_open(path);
	free(path);
	return sigmf->pcm.input ? 0 : -1;
}

static int open_pair(struct sigmf_source *sigmf)
{
	const char *name = sigmf->name, *slash = strrchr(name, '/');

	if (switch_input(sigmf, sigmf_sibling(name, SIGMF_META)) ||
	    read_metadata(sigmf, sigmf->pcm.input, UINT64_MAX))
		return -1;

	char *data = sigmf->dataset ? format_text("%.*s%s", slash ? (int)(slash + 1 - name) : 2,
						  slash ? name : "./", sigmf->dataset) :
				      sigmf_sibling(name, SIGMF_DATA);

	if (switch_input(sigmf, data))
		return -1;
	sigmf->pcm.source.may_block = !sigmf->pcm.input->regular;
	return start_samples(sigmf,
			     sigmf->pcm.input->regular ? sigmf->pcm.input->size : PCM_TO_THE_END);
}

static void sigmf_close(struct source *source)
{
	struct sigmf_source *sigmf = (struct sigmf_source *)source;

	pairs_free(&sigmf->gaps);
	free(sigmf->name);
	free(sigmf->dataset);
	pcm_source_close(source);
}

static struct source *sigmf_open(const struct file_format *format, struct input *input,
				 const struct input_settings *settings)
{
	struct sigmf_source *sigmf = pcm_source_new(sizeof(*sigmf), input);
	struct source *source = &sigmf->pcm.source;

	(void)format;
	(void)settings;
	source->name = sigmf->name = format_text("%s", input->name);
	source->read = sigmf_read;
	source->close = sigmf_close;
	return source_unless(sigmf_is_pair(sigmf->name) ? open_pair(sigmf) : open_archive(sigmf),
			     source);
}

const struct file_format sigmf_format = { "sigmf", "sigmf-meta sigmf-data", .lists_findings = true,
					  .open = sigmf_open, .create = sigmf_create };
