/* SPDX-License-Identifier: MIT */
/* What the files of libunfold-iio share. */
#ifndef UNFOLD_IIO_SOURCE_H
#define UNFOLD_IIO_SOURCE_H

#include "iio/link.h"
#include "iio/loss.h"

#define NO_CHANNEL (-1)
#define TEXT_SIZE 128

struct fetcher;

struct attribute {
	int device;
	int channel;
	const char *name; /* NULL if there is no such attribute */
};

struct source_channel {
	struct unfold_iio_channel public;
	int index;
	int folds_index; /* or NO_CHANNEL */
	double offset, gain; /* sample = (raw + offset) * gain */
	char scan_type[48];
	char label[TEXT_SIZE];
};

struct unfold_iio {
	struct link *link;
	char *uri;
	char message[UNFOLD_IIO_MESSAGE_SIZE];

	/* The description. */
	struct unfold_iio_device public;
	struct source_channel channels[UNFOLD_IIO_MAX_CHANNELS];
	int device;
	int converter; /* the ADC behind a front end, or else the device */
	int mark_index; /* the counter or timestamp, or NO_CHANNEL */
	bool lacks_trigger;
	bool trigger_has_rate;
	bool reads_in_turn; /* a front end reads the ADC's channels one by one at each trigger */
	struct attribute rate;
	bool with_folds;
	double timeout;

	/* The capture. Its elements are the samples, then any fold counts, then any mark. */
	struct elements elements;
	struct buffer_plan plan;
	struct fetcher *fetcher;
	struct loss_tracker loss;
	size_t used; /* scans of the oldest batch */
	double read_time;
	double lag; /* seconds that the caller is behind real time */
};

/* describe.c: fills in the description of source->device. */
int describe(struct unfold_iio *source, const struct unfold_iio_options *options);

/* channels.c */
int choose_channels(struct unfold_iio *source, const struct unfold_iio_options *options);
int scale_channels(struct unfold_iio *source, const struct unfold_iio_options *options);

/* The index of a counter or timestamp that can be decoded, or NO_CHANNEL. */
int find_mark(const struct unfold_iio *source, const char *id);

/* pace.c: applies and describes the trigger and the rates. */
int describe_pace(struct unfold_iio *source, const struct unfold_iio_options *options);

/* Refuses a trigger that is faster than the ADC converts. */
int check_pace(struct unfold_iio *source);

/* attribute.c: -ENOENT if there is no such attribute, -EBADMSG if it is no number. */
bool has_attribute(const struct link *link, struct attribute attribute);
int parse_number(const char *text, double *value);
int read_number(const struct link *link, struct attribute attribute, double *value);
void format_number(char text[TEXT_SIZE], double value);

/* Explains its failures, and leaves *value as it is if the attribute does not exist. */
int read_optional(struct unfold_iio *source, struct attribute attribute, double *value);

/* explain.c: each sets source->message and returns error. */
int explain(struct unfold_iio *source, int error, const char *format, ...)
	__attribute__((format(printf, 3, 4)));
int explain_link(struct unfold_iio *source, int error);
int explain_missing_device(struct unfold_iio *source, const char *name, bool trigger);
int explain_missing_channel(struct unfold_iio *source, const char *id);

/* action completes "cannot ... modadc", as "set the rate of" does. */
int explain_access(struct unfold_iio *source, int error, const char *action);
int explain_start(struct unfold_iio *source, int error);
int explain_one_channel(struct unfold_iio *source);
int explain_capture(struct unfold_iio *source, int error);

#endif
