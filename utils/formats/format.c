// SPDX-License-Identifier: MIT
#include "formats/format.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "formats/csv/text.h"
#include "formats/encoding.h"
#include "formats/foreign.h"
#include "formats/words.h"

#define DEFAULT_RATE 48000

/* A matrix with more rows than this may well be a short record of many channels. */
#define FEW_ROWS 64

#define RAW(format_name, type)                                                 \
	(&(const struct file_format){ format_name, "", type, .open = raw_open, \
				      .create = raw_create })

extern const struct file_format audio_format, isf_format, keysight_format, mat_format, spice_format;

static const struct file_format *const formats[] = {
	RAW("f32", "le:f32/32"),
	RAW("f64", "le:f64/64"),
	RAW("s8", "le:s8/8"),
	RAW("u8", "le:u8/8"),
	RAW("s16", "le:s16/16"),
	RAW("u16", "le:u16/16"),
	RAW("s32", "le:s32/32"),
	&wav_format,
	&wav64_format,
	&flac_format,
	&npy_format,
	&sigmf_format,
	&csv_format,
	&tsv_format,
	&mat_format,
	&keysight_format,
	&isf_format,
	&spice_format,
	&audio_format,
};

const struct file_format *format_by_name(const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(formats); i++) {
		if (strcasecmp(formats[i]->name, name) == 0 ||
		    is_one_of(name, strlen(name), formats[i]->extensions))
			return formats[i];
	}
	return NULL;
}

bool format_writable(const char *name)
{
	const struct file_format *format = format_by_name(name);

	return format && format->create;
}

const char *path_extension(const char *path)
{
	const char *dot = strrchr(path, '.');

	return dot && !strchr(dot, '/') ? dot : strchr(path, '\0');
}

const struct file_format *format_by_extension(const char *path)
{
	const char *dot = path_extension(path);

	return *dot ? format_by_name(dot + 1) : NULL;
}

void option_format(const struct option_spec *spec, const char *text, void *field)
{
	if (!format_writable(text))
		usage_error("--%s must be one of " FORMAT_NAMES ", not '%s'", spec->name, text);
	*(const char **)field = text;
}

static void option_input_format(const struct option_spec *spec, const char *text, void *field)
{
	if (!format_by_name(text))
		usage_error("--%s must be one of " FORMAT_NAMES ", " READ_ONLY_FORMAT_NAMES
			    ", not '%s'",
			    spec->name, text);
	*(const char **)field = text;
}

static void option_scan_type(const struct option_spec *spec, const char *text, void *field)
{
	struct layout layout;
	const char *problem = layout_parse(&layout, text, 0);

	if (problem)
		usage_error("--%s '%s': %s", spec->name, text, problem);
	*(const char **)field = text;
}

#define FIELD(member) .offset = offsetof(struct input_settings, member)

const struct option_spec input_options[] = {
	{ "format", 'f', "FORMAT",
	  "the input's format, where its name does not tell: " FORMAT_NAMES
	  ", " READ_ONLY_FORMAT_NAMES,
	  option_input_format, FIELD(format) },
	{ "channels", 'c', "N", "interleaved channels in raw input (default 1)", option_unsigned,
	  FIELD(channels), 1, MAX_CHANNELS },
	{ "scan-type", 0, "TYPE,...",
	  "read a dump from iio_readdev: one type for all channels, such as le:s12/16>>4, or one for each; put skip: before an element to leave it out, or counter: if it numbers the scans",
	  option_scan_type, FIELD(scan_type) },
	{ "rate", 'r', "HZ", "the sample rate, in place of what the input says", option_real,
	  FIELD(rate), 1e-9, 1e15 },
	{ "columns", 0, "LIST",
	  "the columns or variables to take, by name or by number from 1, such as CH1,CH2 or 2-4; time=COLUMN or time=none chooses the time column",
	  option_text, FIELD(columns) },
	{ "decimal", 0, "MARK", "the decimal mark in CSV: auto (default), point or comma",
	  option_choice, FIELD(decimal),
	  .choices = (const char *const[]){ "auto", "point", "comma", NULL } },
	{ 0 },
};

static const struct file_format *recognise(const struct input *input)
{
	for (size_t i = 0; i < ARRAY_SIZE(formats); i++) {
		if (formats[i]->recognises && formats[i]->recognises(input))
			return formats[i];
	}
	return NULL;
}

static const struct file_format *format_by_content(const struct input *input, const char *path)
{
	const struct file_format *known = recognise(input), *named = format_by_extension(path);
	bool is_text = looks_like_text(input);
	const struct foreign_format *foreign = foreign_format(input, path_extension(path), is_text);

	if (known)
		return known;
	if (input->peeked_count == 0) {
		print_error("%s is empty", input->name);
		return NULL;
	}
	if (foreign) {
		print_error("%s is %s, which unfold does not read; %s", input->name, foreign->what,
			    foreign->advice);
		return NULL;
	}
	if (named && !(is_text && named->may_be_text))
		return named;
	if (is_text)
		return &csv_format;
	if (input->regular && !input->standard) {
		print_error(
			"cannot tell the format of %s; export it as CSV, or, if it holds samples and no header, give --format (f32, f64, s8, u8, s16, u16, s32) or --scan-type",
			input->name);
		return NULL;
	}
	note("%s: taking it for raw f32; --format chooses another format", input->name);
	return format_by_name("f32");
}

/* Raw samples can look like anything, so the user has the last word. */
static int warn_of_header(struct input *input)
{
	if (input->regular && input_peek(input))
		return -1;

	const struct file_format *known = recognise(input);
	const struct foreign_format *foreign = foreign_format(input, "", false);

	if (known || foreign)
		warning("%s looks like %s%s; its header is being read as samples", input->name,
			known ? "the format " : foreign->what, known ? known->name : "");
	return 0;
}

static const struct file_format *detect(struct input *input, const char *path,
					const struct input_settings *settings)
{
	const char *stated = settings->scan_type ? "f32" : settings->format;
	const struct file_format *named =
		stated ? format_by_name(stated) : format_by_extension(path);

	if (named && named->raw_type)
		return warn_of_header(input) ? NULL : named;
	if (stated || named == &sigmf_format)
		return named;
	return input_peek(input) ? NULL : format_by_content(input, path);
}

static int check_settings(const struct source *source, const struct file_format *format,
			  const struct input_settings *settings)
{
	if (settings->columns && !format->has_columns)
		return fail(
			"--columns is for files with named columns, such as CSV and MATLAB, but %s is %s",
			source->name, format->name);
	if (settings->channels && settings->channels != source->channel_count)
		return fail("--channels is %u, but %s has %u", settings->channels, source->name,
			    source->channel_count);
	return 0;
}

struct source *source_open_file(const char *path, const struct input_settings *settings,
				const struct file_format **found)
{
	struct input *input = input_open(path);
	const struct file_format *format = input ? detect(input, path, settings) : NULL;

	if (!format) {
		input_close(input);
		return NULL;
	}

	struct source *source = format->open(format, input, settings);

	if (!source)
		return NULL;
	if (check_settings(source, format, settings)) {
		source->close(source);
		return NULL;
	}
	if (settings->rate != 0)
		source->rate = settings->rate;
	if (found)
		*found = format;
	return source;
}

int check_channel_count(const char *name, uint64_t count)
{
	if (count == 0 || count > MAX_CHANNELS)
		return fail("%s has %" PRIu64 " channels; the limit is 1 to %d", name, count,
			    MAX_CHANNELS);
	return 0;
}

bool rows_are_channels(uint64_t rows, uint64_t columns, uint64_t wanted)
{
	if (wanted == rows || wanted == columns)
		return wanted != columns;
	return rows < columns && (rows <= FEW_ROWS || columns > MAX_CHANNELS);
}

struct source *source_unless(int error, struct source *source)
{
	if (!error)
		return source;
	source->close(source);
	return NULL;
}

uint32_t whole_rate(const struct source *shape, const char *path, const char *format,
		    uint32_t highest)
{
	double rate = fmax(rint(shape->rate), 1);

	if (shape->rate == 0) {
		note("%s: the sample rate is unknown, so the file says %d Hz; --rate sets it", path,
		     DEFAULT_RATE);
		return DEFAULT_RATE;
	}
	if (rate > highest) {
		print_error(
			"%s: %s cannot hold a rate of %.10g Hz (at most %u); write SigMF or CSV, or give --rate",
			path, format, shape->rate, highest);
		return 0;
	}
	if (fabs(rate / shape->rate - 1) > 1e-6)
		warning("%s: %s holds only whole rates, so %.10g Hz becomes %.0f Hz", path, format,
			shape->rate, rate);
	return (uint32_t)rate;
}

void *sink_new(size_t size, const char *path)
{
	struct output *file = output_open(path);

	if (!file)
		return NULL;

	struct sink *sink = allocate(1, size);

	sink->file = file;
	return sink;
}

int refuse_missing_sample(const struct sink *sink, uint64_t frame)
{
	return fail("%s: sample %" PRIu64
		    " is missing, and integers have no NaN; write floats or CSV",
		    output_name(sink->file), frame);
}

void sink_close(struct sink *sink)
{
	if (!sink)
		return;
	if (sink->release)
		sink->release(sink);
	output_close(sink->file);
	output_close(sink->metadata);
	free(sink);
}
