// SPDX-License-Identifier: MIT
/* Gaps become captures, and doubtful and repaired spans become annotations. */
#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "formats/sigmf/sigmf.h"
#include "formats/sigmf/tar.h"
#include "io/escape.h"

#define SIGMF_VERSION "1.0.0"
#define EXTENSION_VERSION "1.0.0"

struct sigmf_sink {
	struct pcm_sink pcm;
	struct pairs gaps; /* sample_start, frames lost */
	char stem[40]; /* of the files in an archive: twice this fits tar's names */
};

/* The next span of one list of one channel. */
struct cursor {
	struct pairs *list;
	struct pair span;
	bool valid;
};

static void write_channels(struct output *output, const struct source *shape)
{
	for (unsigned int i = 0; i < shape->channel_count; i++) {
		output_printf(output, "%s\n      {\"name\": ", i ? "," : "");
		write_json_string(output, shape->channels[i].name);
		output_printf(output, ", \"unit\": ");
		write_json_string(output, shape->channels[i].unit);
		output_printf(output, ", \"lambda\": ");
		write_json_known(output, shape->channels[i].lambda);
		output_printf(output, "}");
	}
}

static void write_global(struct output *output, const struct pcm_sink *pcm)
{
	const struct source *shape = pcm->shape;

	output_printf(output,
		      "{\n  \"global\": {\n"
		      "    \"core:datatype\": \"%cf%u_le\",\n"
		      "    \"core:version\": \"" SIGMF_VERSION "\",\n"
		      "    \"core:num_channels\": %u,\n",
		      shape->is_complex ? 'c' : 'r', pcm->encoding.bits,
		      shape->channel_count / (shape->is_complex ? 2 : 1));
	if (shape->rate != 0) {
		output_printf(output, "    \"core:sample_rate\": ");
		write_json_known(output, shape->rate);
		output_printf(output, ",\n");
	}
	output_printf(
		output,
		"    \"core:recorder\": \"unfold %s\",\n"
		"    \"core:extensions\": [{\"name\": \"unfold\", \"version\": \"" EXTENSION_VERSION
		"\", \"optional\": true}],\n"
		"    \"unfold:channels\": [",
		unfold_version());
	write_channels(output, shape);
	output_printf(output, "\n    ]\n  },\n");
}

/* After a gap of unknown length, no global index is known. */
static void write_captures(struct output *output, struct pairs *gaps)
{
	uint64_t lost = 0;
	bool counted = true;
	struct pair gap;

	output_printf(
		output,
		"  \"captures\": [\n    {\"core:sample_start\": 0, \"core:global_index\": 0}");
	pairs_rewind(gaps);
	while (pairs_next(gaps, &gap)) {
		lost += gap.second;
		counted &= gap.second != 0;
		output_printf(output, ",\n    {\"core:sample_start\": %" PRIu64, gap.first);
		if (counted)
			output_printf(output, ", \"core:global_index\": %" PRIu64,
				      gap.first + lost);
		output_printf(output, "}");
	}
	output_printf(output, "\n  ],\n");
}

static struct cursor *earliest(struct cursor *cursors, size_t count)
{
	struct cursor *found = NULL;

	for (size_t i = 0; i < count; i++) {
		if (cursors[i].valid && (!found || cursors[i].span.first < found->span.first))
			found = &cursors[i];
	}
	return found;
}

/* SigMF wants them sorted by their start, so the lists of all channels are merged. */
static int write_annotations(struct output *output, const struct channel_spans *spans,
			     size_t channels)
{
	size_t count = spans ? 2 * channels : 0;
	struct cursor *cursors = allocate(count, sizeof(*cursors)), *next;
	bool failed = false;

	for (size_t i = 0; i < count; i++) {
		cursors[i].list = i % 2 ? spans[i / 2].repaired : spans[i / 2].doubtful;
		pairs_rewind(cursors[i].list);
		cursors[i].valid = pairs_next(cursors[i].list, &cursors[i].span);
	}
	output_printf(output, "  \"annotations\": [");
	for (const char *comma = ""; (next = earliest(cursors, count)); comma = ",") {
		output_printf(output,
			      "%s\n    {\"core:sample_start\": %" PRIu64
			      ", \"core:sample_count\": %" PRIu64
			      ", \"core:label\": \"%s\", \"unfold:channel\": %td}",
			      comma, next->span.first, next->span.second - next->span.first,
			      (next - cursors) % 2 ? "repaired" : "doubtful", (next - cursors) / 2);
		next->valid = pairs_next(next->list, &next->span);
	}
	output_printf(output, "\n  ]\n}\n");
	for (size_t i = 0; i < count; i++)
		failed |= cursors[i].list->failed;
	free(cursors);
	return failed ? -1 : 0;
}

static int write_metadata(struct sigmf_sink *sigmf, struct output *output,
			  const struct channel_spans *spans)
{
	write_global(output, &sigmf->pcm);
	write_captures(output, &sigmf->gaps);
	if (write_annotations(output, spans, sigmf->pcm.shape->channel_count) || sigmf->gaps.failed)
		return -1;
	return output_flush(output);
}

static void sigmf_gap(struct sink *sink, uint64_t lost)
{
	struct sigmf_sink *sigmf = (struct sigmf_sink *)sink;

	if (sigmf->pcm.frames)
		pairs_add(&sigmf->gaps, sigmf->pcm.frames, lost);
}

static int finish_pair(struct sink *sink, const struct channel_spans *spans)
{
	/* A salvage may come after a first try. */
	output_truncate(sink->metadata, 0);
	return write_metadata((struct sigmf_sink *)sink, sink->metadata, spans);
}

/* Fills in the header of the entry that has just been written, and pads it. */
static int close_entry(struct sigmf_sink *sigmf, uint64_t header_at, const char *extension)
{
	static const char zeros[TAR_BLOCK];
	struct output *file = sigmf->pcm.sink.file;
	char header[TAR_BLOCK], name[100];

	if (output_flush(file))
		return -1;

	uint64_t size = output_size(file) - header_at - TAR_BLOCK;

	snprintf(name, sizeof(name), "%s/%s%s", sigmf->stem, sigmf->stem, extension);
	tar_make_header(header, name, size);
	output_write(file, zeros, tar_padding(size));

	/* The next header's place, or the first of the two empty blocks at the end. */
	output_write(file, zeros, TAR_BLOCK);
	return output_patch(file, header_at, header, TAR_BLOCK);
}

static int finish_archive(struct sink *sink, const struct channel_spans *spans)
{
	static const char last_block[TAR_BLOCK];
	struct sigmf_sink *sigmf = (struct sigmf_sink *)sink;

	if (close_entry(sigmf, 0, SIGMF_DATA))
		return -1;

	uint64_t header_at = output_size(sink->file) - TAR_BLOCK;

	if (write_metadata(sigmf, sink->file, spans) || close_entry(sigmf, header_at, SIGMF_META))
		return -1;
	return output_write(sink->file, last_block, TAR_BLOCK);
}

static void sigmf_release(struct sink *sink)
{
	pairs_free(&((struct sigmf_sink *)sink)->gaps);
}

static int start_pair(struct sink *sink, const char *path)
{
	char *meta = sigmf_sibling(path, SIGMF_META);

	sink->finish = finish_pair;
	sink->metadata = output_open(meta);
	free(meta);
	return sink->metadata ? 0 : -1;
}

static int start_archive(struct sigmf_sink *sigmf, const char *path)
{
	static const char first_header[TAR_BLOCK];
	struct sink *sink = &sigmf->pcm.sink;
	const char *slash = strrchr(path, '/');

	if (!output_can_patch(sink->file))
		return fail("%s: a SigMF archive must be a file, not a pipe",
			    output_name(sink->file));

	char *stem = sigmf_sibling(slash ? slash + 1 : path, "");

	copy_text(sigmf->stem, sizeof(sigmf->stem),
		  isalnum((unsigned char)*stem) ? stem : "recording");
	free(stem);
	sink->finish = finish_archive;
	sigmf->pcm.header_size = TAR_BLOCK;
	return output_write(sink->file, first_header, TAR_BLOCK);
}

struct sink *sigmf_create(const struct file_format *format, const char *path,
			  const struct source *shape)
{
	bool is_pair = sigmf_is_pair(path);
	char *data = is_pair ? sigmf_sibling(path, SIGMF_DATA) : format_text("%s", path);
	bool narrow = shape->format == UNFOLD_FORMAT_F32 || shape->format == UNFOLD_FORMAT_S16;
	struct sigmf_sink *sigmf =
		pcm_sink_new(sizeof(*sigmf), data, shape, encoding_of('f', narrow ? 4 : 8, false));

	(void)format;
	free(data);
	if (!sigmf)
		return NULL;

	struct sink *sink = &sigmf->pcm.sink;

	sink->gap = sigmf_gap;
	sink->release = sigmf_release;
	if ((is_pair ? start_pair(sink, path) : start_archive(sigmf, path)) == 0)
		return sink;
	sink_close(sink);
	return NULL;
}
