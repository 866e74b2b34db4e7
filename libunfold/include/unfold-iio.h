/* SPDX-License-Identifier: MIT */
/*
 * libunfold-iio reads folded samples from an IIO device, local or remote, ready for libunfold.
 *
 * A started source has a thread of its own that keeps some seconds of samples in a queue. Call the
 * functions of one source from one thread at a time. Nothing depends on the locale.
 *
 * Functions that return int give 0 or a negative errno. A failure comes with a sentence that names
 * the cause and the remedy: in message where a function takes one, else in unfold_iio_error().
 */
#ifndef UNFOLD_IIO_H
#define UNFOLD_IIO_H

#include <unfold.h>

#ifdef __cplusplus
extern "C" {
#endif

#define UNFOLD_IIO_MAX_CHANNELS 64

/* Room for any message. A longer one is cut. */
#define UNFOLD_IIO_MESSAGE_SIZE 1024

struct unfold_iio;

/* The zero that is subtracted from the samples. */
enum unfold_iio_centring {
	UNFOLD_IIO_CENTRE_AUTO, /* mid-scale if the channel cannot go below zero, else 0 */
	UNFOLD_IIO_CENTRE_GIVEN, /* unfold_iio_options.centre */
};

/* Zero it, then set size: zero is the default of every field. Later releases only append fields. */
struct unfold_iio_options {
	size_t size;
	const char *uri; /* any libiio URI; NULL means "local:" */
	const char *device; /* a name, a label or an id; the only field without a default */
	const char *const *channels; /* ids, in the order wanted */
	unsigned int channel_count; /* 0 for every buffered voltage channel */
	int codes; /* give raw + offset, unscaled */
	int folds; /* read the device's fold counts too */
	int ignore_timestamps; /* do not infer loss from them */
	enum unfold_iio_centring centring;
	double centre; /* volts, whatever the unit; codes if the device has no scale */
	const char *trigger; /* to attach; NULL keeps the current one */
	double rate; /* Hz, to set; taken on trust if the device has no rate. 0 keeps it. */
	double timeout; /* seconds of silence that are an error; 0 for 5, more at slow rates */

	/*
	 * A channel that shares its input with another brings that one along: the lower-numbered
	 * comes first, and its partner next. With codes, the partner is given in the first's codes.
	 */
	int pairs;
	unsigned int reserved; /* 0; it keeps later fields out of what would be padding */
};

enum unfold_iio_kind {
	UNFOLD_IIO_KIND_PLAIN, /* it states no lambda */
	UNFOLD_IIO_KIND_FOLDED,
	UNFOLD_IIO_KIND_UNFOLDED, /* its samples are already recovered */
	UNFOLD_IIO_KIND_TRIGGER,
};

/* How lost samples are found. */
enum unfold_iio_loss {
	UNFOLD_IIO_LOSS_UNSEEN, /* they are not */
	UNFOLD_IIO_LOSS_TIMESTAMPS, /* from the spacing of the timestamps, which may jitter */
	UNFOLD_IIO_LOSS_COUNTER, /* exactly, from the sample counter */
};

/* The library owns this and the next struct, and later releases only append fields. */
struct unfold_iio_device {
	const char *id; /* "iio:device0" */
	const char *name;
	const char *trigger; /* NULL for none */
	enum unfold_iio_kind kind;
	enum unfold_iio_loss loss;
	unsigned int channel_count;
	int rate_is_assumed; /* the rate is the caller's word, because the device has none */
	double rate; /* Hz; 0 if unknown */
	const char *label; /* NULL for none */
	double conversion_rate; /* Hz, of an ADC that runs freely and is read at a trigger; or 0 */
	unsigned int namesakes; /* other devices that have the same name */
	int hides_missed_triggers; /* its counter does not count a trigger that the ADC missed */
};

struct unfold_iio_channel {
	const char *id; /* "voltage0" */
	const char *unit; /* of the samples: "V", "A", or "" for codes and other quantities */
	const char *scan_type; /* "be:s12/16>>0" */
	double scale; /* volts (or amperes) per code, whatever the unit; 0 if the device has none */
	double lambda; /* in the unit of the samples; 0 if the device states none */
	double centre; /* what has been subtracted, in the unit of unfold_iio_options.centre */
	unsigned int fold_bits; /* the width of its fold count; 0 if the device has none */
	int centre_is_assumed; /* neither the caller nor the device has stated it */
	const char *label; /* NULL for none */
	const char *shares_input_with; /* the id of another channel, or NULL */
	int is_partner; /* of the channel before it; only if the options asked for pairs */
};

/* Zero it, then set size. Later releases only append fields. */
struct unfold_iio_block {
	size_t size;
	double *samples; /* room for capacity frames, each one sample of every channel */
	int32_t *folds; /* the same, if the options asked for fold counts; may be NULL */
	size_t capacity;

	/* Set by unfold_iio_read(). */
	size_t count; /* frames; they never span a gap */
	int after_gap; /* frames were lost just before these */
	uint64_t lost; /* how many; 0 if unknown, as when the converter was restarted */
	int queued; /* further frames are waiting */
	double backlog; /* 0 while the caller keeps up with real time; loss begins at 1 */
};

/*
 * Reads the device's description and applies trigger and rate. It does not start the converter.
 * An ADC without a buffer stands for the front end that samples it.
 * Fails with -EINVAL for a trigger that is faster than the ADC converts, as samples would repeat.
 */
UNFOLD_API int unfold_iio_open(const struct unfold_iio_options *options, struct unfold_iio **source,
			       char *message, size_t message_size);
UNFOLD_API void unfold_iio_close(struct unfold_iio *source);

/* Valid until the source is closed. unfold_iio_channel() gives NULL past the last channel. */
UNFOLD_API const struct unfold_iio_device *unfold_iio_device(const struct unfold_iio *source);
UNFOLD_API const struct unfold_iio_channel *unfold_iio_channel(const struct unfold_iio *source,
							       unsigned int index);

/* Reads an attribute of the device, such as lost_samples. -ENOENT if it has none of that name. */
UNFOLD_API int unfold_iio_attribute(struct unfold_iio *source, const char *name, char *text,
				    size_t size);

/* Starts the converter, once for a source. -EBUSY if another program keeps it for over a second. */
UNFOLD_API int unfold_iio_start(struct unfold_iio *source);

/* Frees the converter. What is queued can still be read. */
UNFOLD_API void unfold_iio_stop(struct unfold_iio *source);

/*
 * Waits up to timeout_ms (-1: without limit) for at least one frame. Fails with -EAGAIN after that
 * time and -EINTR on a signal. Any other result comes only once the queue is empty, and is final:
 * -ENODATA after unfold_iio_stop(), -ETIMEDOUT for a silent device or link, -ENODEV for a removed
 * device, -EREMCHG if the trigger's rate was changed, or what the link reported.
 */
UNFOLD_API int unfold_iio_read(struct unfold_iio *source, struct unfold_iio_block *block,
			       int timeout_ms);

/* For poll(): readable when unfold_iio_read() would not wait. -1 before the start. */
UNFOLD_API int unfold_iio_poll_fd(const struct unfold_iio *source);

/* Explains the last failure; "" if there was none. */
UNFOLD_API const char *unfold_iio_error(const struct unfold_iio *source);

/*
 * Calls visit for every device and trigger at uri, and disturbs none. The source is valid during
 * the call and can only be described; unfold_iio_error() says if its description is incomplete.
 */
typedef void (*unfold_iio_visit_fn)(void *user, struct unfold_iio *source);
UNFOLD_API int unfold_iio_survey(const char *uri, unfold_iio_visit_fn visit, void *user,
				 char *message, size_t message_size);

#ifdef __cplusplus
}
#endif

#endif
