/* SPDX-License-Identifier: MIT */
/*
 * libunfold recovers a signal from the samples of a modulo ADC.
 *
 * The converter reports y = ((f + lambda) mod 2 lambda) - lambda. A stream finds the fold count
 * k[n] in f = y + 2 lambda k for one channel. Its output does not depend on how the input is cut
 * into blocks, and it allocates nothing after unfold_new(). Streams share no state; one stream is
 * for one thread at a time.
 *
 * Functions that return int give 0 or a negative errno.
 */
#ifndef UNFOLD_H
#define UNFOLD_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define UNFOLD_API __attribute__((visibility("default")))

struct unfold;

enum unfold_method {
	UNFOLD_METHOD_AUTO,
	UNFOLD_METHOD_FSR,
	UNFOLD_METHOD_FSR_PAPER,
	UNFOLD_METHOD_LASSO_B2R2,
	UNFOLD_METHOD_B2R2,
	UNFOLD_METHOD_PREDICTION,
	UNFOLD_METHOD_DIFFERENCES,
	UNFOLD_METHOD_UNWRAP,
	UNFOLD_METHOD_COUNTS,
};

/* A constant multiple of 2 lambda cannot be observed, so a policy has to choose it. */
enum unfold_offset {
	UNFOLD_OFFSET_ZERO_MEAN, /* the signal's mean lies within +-lambda */
	UNFOLD_OFFSET_FIRST_SAMPLE, /* the first sample is not folded */
	UNFOLD_OFFSET_LEVEL, /* the first sample lies within +-lambda of unfold_options.level */
};

/* How much delay and time the auto method may spend to reach further. */
enum unfold_effort {
	UNFOLD_EFFORT_LOW_DELAY, /* at most 64 samples of delay once locked */
	UNFOLD_EFFORT_FAST,
	UNFOLD_EFFORT_NORMAL,
	UNFOLD_EFFORT_THOROUGH,
};

/* Native byte order. Integers are not scaled: lambda is in the unit of the samples. */
enum unfold_format {
	UNFOLD_FORMAT_F32,
	UNFOLD_FORMAT_F64,
	UNFOLD_FORMAT_S16,
	UNFOLD_FORMAT_S32,
};

/* Bits that describe one output sample. */
enum unfold_flag {
	UNFOLD_FLAG_DOUBTFUL =
		1 << 0, /* the fold count may be wrong here, and the level after it */
	UNFOLD_FLAG_REPAIRED = 1 << 1, /* an outlier, replaced by an estimate from its neighbours */
	UNFOLD_FLAG_AFTER_GAP = 1 << 2, /* the first sample after a gap; it is doubtful too */
	UNFOLD_FLAG_MISSING = 1 << 3, /* the input was NaN; only under UNFOLD_MISSING_KEEP */
};

/* The likely reason why a sample is doubtful. Later releases append causes. */
enum unfold_cause {
	UNFOLD_CAUSE_NONE, /* it is not doubtful */
	UNFOLD_CAUSE_UNKNOWN,
	UNFOLD_CAUSE_BREAK, /* a jump in the signal: a pause, a gate or an edge */
	UNFOLD_CAUSE_NOISE,
	UNFOLD_CAUSE_TOO_FAST, /* or too loud */
	UNFOLD_CAUSE_PATTERN, /* a short period, which several readings fit */
	UNFOLD_CAUSE_STILL_FOLDED, /* it looks folded, and was not unfolded */
	UNFOLD_CAUSE_PEAK, /* forced within unfold_options.peak */
	UNFOLD_CAUSE_GAP,
	UNFOLD_CAUSE_MISSING, /* next to a hole that could not be bridged */
	UNFOLD_CAUSE_PARTNER, /* the channels of a pair disagree */
	UNFOLD_CAUSE_SATURATED, /* the output's format cannot hold it */
	UNFOLD_CAUSE_SLOW_FOLDS, /* folds that come faster than the circuit settles */
	UNFOLD_CAUSE_EFFORT, /* left folded, to keep within the work that the effort allows */
};

/* No release will have more causes than this. */
#define UNFOLD_CAUSE_SLOTS 32

/* What a NaN in the input means. */
enum unfold_missing {
	UNFOLD_MISSING_REFUSE, /* an error */
	UNFOLD_MISSING_KEEP, /* a missing sample: NaN comes out, or 0 in an integer format */
};

/* A second converter that sees the same input. */
enum unfold_partner {
	UNFOLD_PARTNER_NONE,
	UNFOLD_PARTNER_FOLDING, /* it folds at partner_lambda */
	UNFOLD_PARTNER_PLAIN, /* it does not fold */
};

enum unfold_partner_state {
	UNFOLD_PARTNER_STATE_NONE, /* there is no partner */
	UNFOLD_PARTNER_STATE_GOOD,
	UNFOLD_PARTNER_STATE_DEAD, /* it stands still while the first channel moves */
	UNFOLD_PARTNER_STATE_SATURATED, /* it clips */
	UNFOLD_PARTNER_STATE_UNRELATED, /* it does not see the same input */
};

/* What follows the last input sample of a block. */
enum unfold_boundary {
	UNFOLD_BOUNDARY_NONE, /* more input */
	UNFOLD_BOUNDARY_END, /* nothing */
	UNFOLD_BOUNDARY_GAP, /* lost samples, and then more input */
};

/*
 * Receives each run of output samples that carry one flag, as a half-open range of indices counted
 * from the start of the stream. It is called from unfold_process() once the run has ended.
 */
typedef void (*unfold_span_fn)(void *user, enum unfold_flag flag, uint64_t start, uint64_t end);

/* Start from unfold_options_init(). Later releases only append fields. */
struct unfold_options {
	size_t size;
	double lambda; /* half the fold step; the only field without a default */
	enum unfold_method method;
	enum unfold_effort effort;
	enum unfold_offset offset;
	unsigned int threads; /* for the blocks of fsr; the output does not depend on it */
	double level; /* for UNFOLD_OFFSET_LEVEL */
	double oversampling; /* the signal lies below pi / oversampling; 0 if unknown */
	double noise; /* rms noise of the samples, a hint for auto; 0 if unknown */
	unfold_span_fn on_span;
	void *user;

	unsigned int order; /* differences: the order, or 0 to have it chosen */
	unsigned int
		count_bits; /* counts: the bits that the device keeps of each count, or 0 for all */

	/* The paper's parameters, for lambda = 0.25 and 1024 samples; they are scaled to fit. */
	unsigned int fsr_block;
	unsigned int fsr_iterations;
	double fsr_gamma1;
	double fsr_gamma2;
	double fsr_rho;

	double peak; /* a promise that the input stays within +-peak, as the output will; or 0 */
	double band_low; /* a hint for auto: the signal's band, in fractions of the sample rate */
	double band_high; /* at most 0.5; both are 0 if unknown */
	enum unfold_missing missing;
	int32_t level_steps; /* steps of 2 lambda to add to the level that the policy chooses */

	double max_delay; /* the most samples by which output may lag, at a cost in reach; or 0 */

	/*
	 * For auto. The partner's sample n is gain * f(n + skew) + offset, folded at its lambda. The
	 * offset and that lambda are in the unit of its own samples.
	 */
	double partner_lambda;
	double partner_gain;
	double partner_offset;
	double partner_skew; /* in samples, from -1 to 1 */
	enum unfold_partner partner;
	unsigned int reserved; /* 0; it keeps later fields out of what would be padding */
};

/* One call's input and output. Zero it, then set size. Later releases only append fields. */
struct unfold_block {
	size_t size;

	const void *in;
	size_t in_count;
	size_t in_stride; /* samples from one input to the next; 0 means 1 */
	const int32_t *in_folds; /* the device's fold counts, for counts; strided like in */
	enum unfold_format in_format;
	enum unfold_boundary boundary;

	void *out; /* optional; may not overlap in */
	size_t out_capacity; /* in samples, for out, folds and flags alike */
	size_t out_stride; /* for out, folds and flags alike; 0 means 1 */
	int32_t *folds; /* optional: k */
	uint8_t *flags; /* optional: enum unfold_flag */
	enum unfold_format out_format; /* an integer that saturates is doubtful */

	/* Set by unfold_process(). */
	int done; /* all input is used and all output that it allows is made */
	size_t in_used;
	size_t out_made;

	const void *in_partner; /* the partner's samples; format and stride are those of in */
	uint8_t *causes; /* optional output: enum unfold_cause; strided like out */
};

/* What a stream has found in its output so far. Set size. Later releases only append fields. */
struct unfold_summary {
	size_t size;
	uint64_t samples;
	uint64_t doubtful;
	uint64_t repaired;
	uint64_t missing;
	uint64_t by_cause[UNFOLD_CAUSE_SLOTS]; /* the doubtful samples, by enum unfold_cause */
	double settling; /* the samples that a fold takes; 0 if no slow fold was seen */
	uint64_t partner_failed_at; /* the sample at which partner_state ceased to be good */
	enum unfold_partner_state partner_state;

	/*
	 * A stream chooses its level from its first samples. Under UNFOLD_OFFSET_ZERO_MEAN, these are
	 * the steps of 2 lambda to add to all output so far to give it zero mean, as far as the peak
	 * allows. Samples from one that the peak forced onwards have been moved already; a second
	 * run with this as level_steps is right throughout. It is 0 if level_steps was given.
	 */
	int32_t level_correction;
	double level_sum; /* of the samples behind that mean, in steps, to join records */
	uint64_t level_count;

	/* The correction is more than an unfinished period explains: tell a live stream's user. */
	int level_contradicted;
	unsigned int reserved;

	/* How many of the samples read so far cost auto next to nothing, because it was locked. */
	uint64_t easy;
};

/* Static text for a user, in lower case and without a full stop. */
struct unfold_advice {
	const char *name; /* for reports; it never changes */
	const char *reason;
	const char *remedy;
};

UNFOLD_API const char *unfold_version(void);

/* The name that the command uses, or NULL past the last method. */
UNFOLD_API const char *unfold_method_name(enum unfold_method method);
UNFOLD_API int unfold_method_from_name(const char *name, enum unfold_method *method);

/* Fills in the defaults. size is sizeof(*options). */
UNFOLD_API void unfold_options_init(struct unfold_options *options, size_t size);

/* Returns NULL for valid options, or a static sentence that names the violated limit. */
UNFOLD_API const char *unfold_options_check(const struct unfold_options *options);

/* Fails with -EINVAL, which unfold_options_check() explains, or -ENOMEM. */
UNFOLD_API int unfold_new(const struct unfold_options *options, struct unfold **stream);
UNFOLD_API void unfold_delete(struct unfold *stream);

/* Forgets everything: the stream is as it was after unfold_new(). */
UNFOLD_API void unfold_reset(struct unfold *stream);

/*
 * Takes input and makes output until either runs out. While block->done is 0, call again with the
 * unused input, the same boundary and fresh room. Once a boundary is done, as many samples have
 * come out as went in. Room for in_count + unfold_delay() samples always finishes in one call.
 *
 * Fails with -EDOM at a sample that is infinite, lies over 2^30 steps from zero, or is a NaN that
 * the options refuse (in_used is its index, and the stream stays usable), -EPIPE for input after
 * the end, or -EINVAL.
 */
UNFOLD_API int unfold_process(struct unfold *stream, struct unfold_block *block);

/*
 * Recovers a whole record in one call. The block needs room for in_count samples, and its boundary
 * is set here. Zero mean is that of the whole record, for which it may be read twice; with on_span
 * it always is. summary may be NULL. It fails as unfold_new() and unfold_process() do.
 */
UNFOLD_API int unfold_recover(const struct unfold_options *options, struct unfold_block *block,
			      struct unfold_summary *summary);

/* The most samples by which the output ever lags the input. */
UNFOLD_API size_t unfold_delay(const struct unfold *stream);

/* The same while the stream is locked: away from its start and from doubtful spans. */
UNFOLD_API size_t unfold_locked_delay(const struct unfold *stream);

/* Changes the effort of a running stream, up to the effort that it was made with. */
UNFOLD_API int unfold_set_effort(struct unfold *stream, enum unfold_effort effort);

/* May be called at any time. Fails with -EINVAL if summary->size was not set. */
UNFOLD_API int unfold_summarize(const struct unfold *stream, struct unfold_summary *summary);

/* Returns NULL for UNFOLD_CAUSE_NONE, and past the last cause. */
UNFOLD_API const struct unfold_advice *unfold_cause_advice(enum unfold_cause cause);

#ifdef __cplusplus
}
#endif

#endif
