/* SPDX-License-Identifier: MIT */
/* A source of frames: a file, a pipe or a device. A frame is one sample of every channel. */
#ifndef FORMATS_SOURCE_H
#define FORMATS_SOURCE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <unfold.h>

#define MAX_CHANNELS 4096

struct timeline;

struct channel {
	char name[64]; /* UTF-8; may be empty */
	char unit[16]; /* "V"; may be empty */
	double lambda; /* in the unit of the samples; 0 if unknown. --lambda overrides it. */
	bool is_partner; /* sees the same input as the channel before it, and is combined with it */
	double partner_gain; /* of a partner: its units for one of the first channel's; 0 means 1 */
};

/* The reader sets the first three members and zeroes the rest. */
struct frames {
	void *samples; /* interleaved, in the source's format */
	int32_t *folds; /* interleaved too; NULL unless the device's fold counts are wanted */
	size_t capacity;

	size_t count; /* 0 only at the end */
	bool after_gap; /* samples were lost just before the first of these frames */
	uint64_t lost; /* how many frames; 0 if unknown */
	bool behind; /* the source will lose samples unless recovery takes less time */
};

/* Embed this as the first member of the source's own struct. */
struct source {
	const char *name; /* for messages and the report */
	enum unfold_format format;
	unsigned int channel_count;
	double rate; /* frames per second; 0 if unknown */
	double start_time; /* seconds, of the first frame */
	struct timeline *times; /* where they are uneven, by frame; may be NULL */
	uint64_t length; /* frames, for the progress line; 0 if unknown */
	bool is_complex; /* the channels are pairs of I and Q */
	bool has_folds; /* read() can fill frames.folds */
	unsigned int fold_bits; /* the bits kept of each fold count; 0 for all */
	bool may_block; /* a pipe or a device: what it gives is passed on without reading ahead */

	/*
	 * What it gives cannot be had again. Ctrl-C then ends the run as if the source had ended,
	 * and after an error the output keeps what came before.
	 */
	bool live;

	/*
	 * Waits for at least one frame and returns 0, or says why not and returns -1. Frames never
	 * span a gap. A live source returns with no frames soon after stop_requested().
	 */
	int (*read)(struct source *source, struct frames *frames);
	void (*close)(struct source *source);

	/* Goes back to the first frame, and repeats no message. NULL if the source cannot. */
	int (*rewind)(struct source *source);

	/* Last, and large: source_copy() leaves the pages of the unused ones alone. */
	struct channel channels[MAX_CHANNELS];
};

/* For a shape, or a source that wraps another. The copy cannot rewind. */
void source_copy(struct source *to, const struct source *from);

size_t format_size(enum unfold_format format);

/* Copies count samples, stride apart and starting at index first, to adjacent doubles. */
void samples_to_doubles(double *to, const void *from, enum unfold_format format, size_t first,
			size_t stride, size_t count);

/* Writes the name of a channel for messages: its own, or "channel N". */
const char *channel_label(const struct source *source, unsigned int index, char label[64]);

/* The same with the source's name, and without the channel if it is the only one. */
#define SUBJECT_SIZE 1024
const char *channel_subject(const struct source *source, unsigned int index,
			    char subject[SUBJECT_SIZE]);

void frames_allocate(struct frames *frames, const struct source *source, size_t capacity,
		     bool with_folds);
void frames_free(struct frames *frames);

/* Clears what frames held and calls source->read(). */
int source_read(struct source *source, struct frames *frames);

#define MISSING_ADVICE "; --missing keep takes it for a missing sample"

/* These say what is wrong with the source and return -1. */
int refuse_empty(const struct source *source);
int refuse_sample(const struct source *source, unsigned int channel, uint64_t index, double value);

#endif
