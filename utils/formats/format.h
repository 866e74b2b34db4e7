/* SPDX-License-Identifier: MIT */
/* The file formats: each makes a source from an input, and a sink from an output. */
#ifndef FORMATS_FORMAT_H
#define FORMATS_FORMAT_H

#include "cli/options.h"
#include "formats/source.h"
#include "io/input.h"
#include "io/output.h"
#include "io/pairs.h"

#define FORMAT_NAMES \
	"wav, wav-f64, flac, csv, tsv, npy, mat, sigmf, f32, f64, s8, u8, s16, u16, s32"
#define READ_ONLY_FORMAT_NAMES "audio, isf, keysight, spice"

/* Bytes before the first sample. Audio files may start with pictures, which are only skipped. */
#define MAX_HEADER_SIZE (1 << 20)
#define MAX_AUDIO_HEADER_SIZE (16 << 20)

/* Zero is the default of every member. */
struct input_settings {
	const char *format;
	const char *scan_type;
	const char *columns;
	unsigned int channels;
	unsigned int decimal; /* enum decimal_mark */
	double rate;
	bool keep_missing; /* text gives NaN for an empty cell, as binary formats do for a NaN */
};

enum decimal_mark {
	DECIMAL_AUTO,
	DECIMAL_POINT,
	DECIMAL_COMMA,
};

extern const struct option_spec input_options[];

/* What recovery says of one channel: lists of half-open spans of frames. */
struct channel_spans {
	struct pairs *doubtful, *repaired;
};

/* Embed this as the first member of the format's own struct, which is freed with it. */
struct sink {
	enum unfold_format format; /* what write() takes: F32 or F64 */
	bool bounded; /* it refuses samples beyond a range: integers, FLAC */
	bool whole_only; /* the file is empty until finish(), so it must not be published early */
	struct output *file;
	struct output *metadata; /* a second file, if the format has one */

	int (*write)(struct sink *sink, const void *frames, size_t count);

	/* Cuts the file back to whole frames after an error. Fails if it has none. */
	int (*salvage)(struct sink *sink);

	/* The rest is optional. Frames were lost before the next; 0 if the number is unknown. */
	void (*gap)(struct sink *sink, uint64_t lost);

	/* Makes the file valid as it stands. More may be written afterwards. */
	int (*checkpoint)(struct sink *sink);

	/* Comes before the last checkpoint. spans has one entry for each channel, or is NULL. */
	int (*finish)(struct sink *sink, const struct channel_spans *spans);
	void (*release)(struct sink *sink);
};

struct file_format {
	const char *name;
	const char *extensions; /* besides the name, separated by spaces */
	const char *raw_type; /* the scan type of a raw format */
	bool is_text, is_audio;
	bool has_columns; /* it heeds --columns */
	bool may_be_text; /* programs also give its extension to tables in text */
	bool lists_findings;

	/* Optional: whether the peeked bytes are surely of this format. */
	bool (*recognises)(const struct input *input);

	/* The source takes over the input, and closes it on failure too. */
	struct source *(*open)(const struct file_format *format, struct input *input,
			       const struct input_settings *settings);

	/* `shape` gives the channels, rate and start time, and outlives the sink. May be NULL. */
	struct sink *(*create)(const struct file_format *format, const char *path,
			       const struct source *shape);
};

extern const struct file_format csv_format, flac_format, npy_format, sigmf_format, tsv_format,
	wav_format, wav64_format;

struct source *raw_open(const struct file_format *format, struct input *input,
			const struct input_settings *settings);
struct sink *raw_create(const struct file_format *format, const char *path,
			const struct source *shape);

/* These give NULL, in silence, if there is none. Letter case does not matter. */
const struct file_format *format_by_name(const char *name);
const struct file_format *format_by_extension(const char *path);

/* Whether there is a format of this name, and it can be written. */
bool format_writable(const char *name);

/* The dot that starts the extension of a path, or its end. */
const char *path_extension(const char *path);

/* An option_parser for the name of a format that can be written. */
option_parser option_format;

/* The format comes from the settings, the extension or the first bytes. `found` is optional. */
struct source *source_open_file(const char *path, const struct input_settings *settings,
				const struct file_format **found);

/* Gives the source, or closes it and gives NULL if `error` is set. */
struct source *source_unless(int error, struct source *source);

int check_channel_count(const char *name, uint64_t count);

/* Which axis of a matrix is the channels. `wanted` is their number, or 0. */
bool rows_are_channels(uint64_t rows, uint64_t columns, uint64_t wanted);

/* The rate for a header that holds whole hertz up to `highest`, or 0 if it does not fit. */
uint32_t whole_rate(const struct source *shape, const char *path, const char *format,
		    uint32_t highest);

/* Allocates a sink of `size` bytes and opens its file. */
void *sink_new(size_t size, const char *path);

/* For a format that has no NaN. */
int refuse_missing_sample(const struct sink *sink, uint64_t frame);

/* Drops the files unless they were published. */
void sink_close(struct sink *sink);

#endif
