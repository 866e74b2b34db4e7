// SPDX-License-Identifier: MIT
#include "pipeline/destination.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

/* Fewer codes than this from zero to lambda cannot be meant. */
#define FEWEST_CODES 2

#define COUNTS_PIECE 4096

#define FIELD(member) .offset = offsetof(struct output_settings, member)

const struct option_spec output_options[] = {
	{ "output", 'o', "FILE", "where to write; - is the standard output", option_text,
	  FIELD(path) },
	{ "output-format", 'F', "FORMAT", "its format, where its name does not tell: " FORMAT_NAMES,
	  option_format, FIELD(format) },
	{ "gain", 0, "G", "multiply the output by G, to fit FLAC or integers", option_real,
	  FIELD(gain), 1e-15, 1e15 },
	{ "save-counts", 0, "FILE", "also write the fold count of every sample", option_text,
	  FIELD(counts_path) },
	{ 0 },
};

static bool is_stream(const char *path)
{
	struct stat file;

	return strcmp(path, "-") == 0 || strncmp(path, "/dev/fd/", 8) == 0 ||
	       strcmp(path, "/dev/stdout") == 0 ||
	       (stat(path, &file) == 0 && !S_ISREG(file.st_mode));
}

static const struct file_format *choose_format(const char *path, const char *name,
					       const struct file_format *fallback)
{
	const struct file_format *format = name ? format_by_name(name) : format_by_extension(path);

	if (format && !format->create)
		usage_error(
			"%s files can be read but not written; end the name of %s in one of " FORMAT_NAMES,
			format->name, path);
	if (format)
		return format;
	if (!is_stream(path))
		usage_error("cannot tell the format of %s; end its name in one of " FORMAT_NAMES
			    ", or give --output-format",
			    path);
	return fallback ? fallback : format_by_name("f32");
}

static const struct file_format *sample_format(const struct output_settings *settings)
{
	return choose_format(settings->path, settings->format, settings->fallback);
}

static const struct file_format *count_format(const struct output_settings *settings)
{
	return choose_format(settings->counts_path, NULL, format_by_name("s32"));
}

void output_settings_check(const struct output_settings *settings)
{
	if (!settings->path)
		usage_error("no output: give -o FILE, or -o - for the standard output");
	sample_format(settings);
	if (settings->counts_path)
		count_format(settings);
}

bool output_holds_integers(const struct output_settings *settings)
{
	const struct file_format *format = sample_format(settings);

	return format->raw_type && format->name[0] != 'f';
}

int destination_check_resolution(const struct output_settings *settings, double lambda)
{
	double codes = lambda * (settings->gain != 0 ? settings->gain : 1);

	if (codes >= FEWEST_CODES || !output_holds_integers(settings))
		return 0;
	return fail(
		"%s holds integers, too coarse for a lambda of %g; write f32, or scale with --gain (%.10g makes lambda 2048)",
		settings->path, codes, 2048 / lambda);
}

static struct sink *open_sink(const struct file_format *format, const char *path,
			      const struct source *shape)
{
	struct sink *sink = format->create(format, path, shape);

	if (sink && !format->is_text && output_is_terminal(sink->file)) {
		print_error(
			"%s samples are not for a terminal; redirect them, or give --output-format csv",
			format->name);
		sink_close(sink);
		return NULL;
	}
	return sink;
}

static int open_sinks(struct destination *destination)
{
	const struct output_settings *settings = destination->settings;

	destination->samples =
		open_sink(sample_format(settings), settings->path, &destination->sample_shape);
	if (!destination->samples)
		return -1;
	if (!settings->counts_path)
		return 0;
	destination->counts =
		open_sink(count_format(settings), settings->counts_path, &destination->count_shape);
	return destination->counts ? 0 : -1;
}

int destination_open(struct destination *destination, const struct output_settings *settings,
		     const struct source *source)
{
	destination->settings = settings;
	destination->gain = settings->gain != 0 ? settings->gain : 1;
	destination->streaming = source->may_block;
	destination->lists_findings = sample_format(settings)->lists_findings;
	source_copy(&destination->sample_shape, source);
	source_copy(&destination->count_shape, source);
	for (unsigned int i = 0; i < source->channel_count; i++) {
		destination->sample_shape.channels[i].lambda *= destination->gain;
		if (destination->gain != 1)
			destination->sample_shape.channels[i].unit[0] = '\0';
		destination->count_shape.channels[i].unit[0] = '\0';
		destination->count_shape.channels[i].lambda = 0;
	}
	if (open_sinks(destination))
		return -1;

	/* A capture into a new file survives even SIGKILL. */
	destination->publish_early = source->live && !output_replaces(destination->samples->file) &&
				     !destination->samples->whole_only;
	return 0;
}

static bool takes_drafts(const struct sink *sink)
{
	return !sink || (!sink->bounded && output_is_private(sink->file) &&
			 (!sink->metadata || output_is_private(sink->metadata)));
}

bool destination_takes_drafts(const struct destination *destination)
{
	return takes_drafts(destination->samples) && takes_drafts(destination->counts);
}

int destination_reopen(struct destination *destination)
{
	destination_close(destination);
	return open_sinks(destination);
}

static int apply_gain(struct destination *destination, void *samples, size_t count)
{
	bool single = destination->samples->format == UNFOLD_FORMAT_F32;
	double *doubles = samples;
	float *floats = samples;

	for (size_t i = 0; i < count; i++) {
		double value = destination->gain * (single ? floats[i] : doubles[i]);

		if (fabs(value) > (single ? FLT_MAX : DBL_MAX))
			return fail("--gain %g makes a sample overflow", destination->gain);
		if (single)
			floats[i] = (float)value;
		else
			doubles[i] = value;
	}
	return 0;
}

static int write_counts(struct sink *sink, const int32_t *counts, size_t frames, size_t channels)
{
	union {
		double doubles[COUNTS_PIECE];
		float floats[COUNTS_PIECE];
	} piece;

	while (frames) {
		size_t count = frames < COUNTS_PIECE / channels ? frames : COUNTS_PIECE / channels;

		for (size_t i = 0; i < count * channels; i++) {
			if (sink->format == UNFOLD_FORMAT_F32)
				piece.floats[i] = (float)*counts++;
			else
				piece.doubles[i] = *counts++;
		}
		if (sink->write(sink, &piece, count))
			return -1;
		frames -= count;
	}
	return 0;
}

static int checkpoint(struct sink *sink)
{
	return sink->checkpoint ? sink->checkpoint(sink) : output_flush(sink->file);
}

int destination_write(struct destination *destination, void *samples, const int32_t *counts,
		      size_t count)
{
	size_t channels = destination->sample_shape.channel_count;
	struct sink *sink = destination->samples;

	if (count == 0)
		return 0;
	if ((destination->gain != 1 && apply_gain(destination, samples, count * channels)) ||
	    sink->write(sink, samples, count) ||
	    (destination->counts && write_counts(destination->counts, counts, count, channels)))
		return -1;
	if (destination->streaming &&
	    (checkpoint(sink) || (destination->counts && checkpoint(destination->counts))))
		return -1;
	return destination->publish_early ? output_publish(sink->file) : 0;
}

void destination_gap(struct destination *destination, uint64_t lost)
{
	if (destination->samples->gap)
		destination->samples->gap(destination->samples, lost);
	if (destination->counts && destination->counts->gap)
		destination->counts->gap(destination->counts, lost);
}

static int finish_sink(struct sink *sink, const struct channel_spans *spans)
{
	if ((sink->finish && sink->finish(sink, spans)) || checkpoint(sink) ||
	    output_complete(sink->file))
		return -1;
	return sink->metadata ? output_complete(sink->metadata) : 0;
}

int destination_finish(struct destination *destination, struct findings *findings)
{
	unsigned int channels = destination->sample_shape.channel_count;
	struct channel_spans *spans = findings ? allocate(channels, sizeof(*spans)) : NULL;

	for (unsigned int i = 0, made = 0; spans && i < findings->channel_count; i++) {
		struct channel_findings *channel = &findings->channels[i];

		if (!channel->is_partner)
			spans[made++] = (struct channel_spans){ &channel->doubtful.pairs,
								&channel->repaired.pairs };
	}

	int error = finish_sink(destination->samples, spans);

	free(spans);
	if (error)
		return -1;
	return destination->counts ? finish_sink(destination->counts, NULL) : 0;
}

static int publish_sink(struct sink *sink)
{
	if (output_publish(sink->file))
		return -1;
	return sink->metadata ? output_publish(sink->metadata) : 0;
}

int destination_publish(struct destination *destination)
{
	if (publish_sink(destination->samples))
		return -1;
	return destination->counts ? publish_sink(destination->counts) : 0;
}

void destination_salvage(struct destination *destination)
{
	struct sink *sink = destination->samples;

	if (sink->salvage(sink) || checkpoint(sink))
		return;

	/* The samples are worth keeping even if what describes them finds no room. */
	bool described = !destination->lists_findings || sink->finish(sink, NULL) == 0;

	if (output_publish_aside(sink->file) == 0 && described && sink->metadata)
		output_publish_aside(sink->metadata);
}

void destination_close(struct destination *destination)
{
	sink_close(destination->samples);
	sink_close(destination->counts);
	destination->samples = destination->counts = NULL;
}
