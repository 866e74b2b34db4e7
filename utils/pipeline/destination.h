/* SPDX-License-Identifier: MIT */
/* Where the frames of a run go: the samples' file and, if asked for, the fold counts' file. */
#ifndef PIPELINE_DESTINATION_H
#define PIPELINE_DESTINATION_H

#include "formats/format.h"
#include "pipeline/findings.h"

struct output_settings {
	const char *path;
	const char *format; /* NULL to go by the extension */
	const char *counts_path;
	double gain; /* 0 for none */
	const struct file_format *fallback; /* for a pipe or a device; NULL for f32 */
};

extern const struct option_spec output_options[];

struct destination {
	const struct output_settings *settings;
	struct sink *samples, *counts;
	double gain;
	bool streaming; /* someone may be reading already */
	bool publish_early;
	bool lists_findings;
	struct source sample_shape, count_shape;
};

/* Exits on wrong usage. */
void output_settings_check(const struct output_settings *settings);
bool output_holds_integers(const struct output_settings *settings);

/*
 * Takes a zeroed destination, which is to be closed either way. The source's channels give the
 * lambda to record in formats that can. The settings must outlive it.
 */
int destination_open(struct destination *destination, const struct output_settings *settings,
		     const struct source *source);

/* Whether it can take samples at any level, and drop them unseen with destination_reopen(). */
bool destination_takes_drafts(const struct destination *destination);
int destination_reopen(struct destination *destination);

/* Refuses an output of integers that would round away a signal folded at lambda. */
int destination_check_resolution(const struct output_settings *settings, double lambda);

/* Takes interleaved frames in destination->samples->format, and may change them. */
int destination_write(struct destination *destination, void *samples, const int32_t *counts,
		      size_t count);
void destination_gap(struct destination *destination, uint64_t lost);

/* Completes the files, and only then, in a second step, gives them their names. */
int destination_finish(struct destination *destination, struct findings *findings);
int destination_publish(struct destination *destination);

/* After a write error: keeps the whole frames that reached the file, but replaces nothing. */
void destination_salvage(struct destination *destination);

void destination_close(struct destination *destination);

#endif
