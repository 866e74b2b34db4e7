// SPDX-License-Identifier: MIT
#include "pair/reader.h"

#include "core/spans.h"

/* The skew's filter is designed again once the gap has changed by this share. */
#define FILTER_TOLERANCE 0.002

/* Residuals beyond this many deviations are left out of a span's noise. */
#define TRIM 3

/* In turns. Noisier residuals may come from slips or another signal, and stay out of the output. */
#define USEFUL_NOISE 0.05

/* In steps of a vernier: how far the quick code follows it. */
#define QUICK_REACH 1024

/* In steps: how well a sample without its partner must agree with its neighbours. */
#define BRIDGE_ERROR 0.25

/* What is to become of a span's samples. */
struct outcome {
	span_set disputed; /* the channels disagree */
	span_set unrefined; /* the partner's sample is not to be used */
	bool bad; /* more is wrong than a few samples */
};

static bool is_guided(const struct reader *reader)
{
	return reader->reading != READ_DIRECT;
}

static double vernier_centre(const struct reader *reader)
{
	return reader->vernier.beta * reader->match.offset;
}

bool reader_covers(const struct reader *reader, const struct vernier *vernier)
{
	if (reader->match.plain && vernier_is_wide(vernier))
		return true;
	return reader->peak != 0 &&
	       reader->peak * vernier->gap *
			       skew_gain(vernier, reader->match.ratio, reader->skew) <=
		       0.5 + 1e-9;
}

static void design_filter(struct reader *reader, size_t reach)
{
	skew_design(&reader->filter, &reader->vernier, reader->match.ratio, reader->skew, reach);
	reader->filter_gap = reader->vernier.gap;
}

void reader_start(struct reader *reader, enum reading reading, const struct vernier *vernier,
		  size_t history)
{
	size_t reach =
		reading == READ_ALONE ? 0 : skew_reach(vernier, reader->match.ratio, reader->skew);

	reader->reading = reading;
	reader->vernier = *vernier;
	reader->weigher = (struct weigher){ 0 };
	reader->level = 0;
	reader->starting = true;
	reader->blocks = 0;
	reader->owed_doubt = 0;
	design_filter(reader, reach < MAX_REACH ? reach : MAX_REACH);
	if (is_guided(reader))
		guide_restart(&reader->guide, history);
}

/* The largest residual of an ordinary sample. */
static double ordinary_residual(const struct reader *reader)
{
	double noise = match_noise(&reader->match, &reader->vernier);

	return fmin(NOTABLE * noise, 0.5 - SURE_MARGIN * noise * noise);
}

/* Further from its centre, a direct vernier may have wrapped and still lie within the peak. */
static double ordinary_vernier(const struct reader *reader)
{
	const struct vernier *vernier = &reader->vernier;
	double noise = OUTLYING * match_noise(&reader->match, vernier) * vernier->gap;

	return 1 - reader->peak * vernier->gap - (1 + fabs(vernier->beta)) * noise;
}

static double refinement(const struct reader *reader)
{
	return reader->match.share * reader->vernier.gap / reader->match.ratio;
}

static size_t blocks_to_study(const struct reader *reader)
{
	return reader->blocks < YOUNG_BLOCKS || !match_is_settled(&reader->match) ?
		       0 :
		       STUDY_INTERVAL - 1 - reader->blocks % STUDY_INTERVAL;
}

static double guided_value(const struct reader *reader, ptrdiff_t n)
{
	const struct guide *guide = &reader->guide;

	return (double)guide->y[guide->origin + n] + guide->k[guide->origin + n] + reader->level;
}

/* Fills value from first to end - 1. Where a sample is missing, the vernier stays as it was. */
static void unfold_vernier(const struct reader *reader, const struct window *window, double *value,
			   ptrdiff_t first, ptrdiff_t end)
{
	double centre = vernier_centre(reader);

	for (ptrdiff_t n = first; is_guided(reader) && n < end; n++)
		value[n] = guided_value(reader, n);
	for (ptrdiff_t n = first; !is_guided(reader) && n < end; n++) {
		double sample = vernier_sample(&reader->vernier, window->y[n],
					       reader->match.given_ratio * window->partner[n]);

		if (isnan(sample) || (window->flags[n] & UNFOLD_FLAG_MISSING))
			value[n] = n > first ? value[n - 1] : centre;
		else
			value[n] = centre + wrap(sample - centre);
	}
}

static void resolve(const struct reader *reader, struct span *span)
{
	for (size_t n = 0; n < span->count; n++)
		span_resolve(span, n, &reader->vernier, reader->match.offset);
}

static ptrdiff_t least(ptrdiff_t a, ptrdiff_t b)
{
	return a < b ? a : b;
}

/* Reads the span that starts at that index, which is 0 or less. */
static void read_span(const struct reader *reader, const struct window *window, ptrdiff_t start,
		      struct span *span)
{
	const struct guide *guide = &reader->guide;
	ptrdiff_t reach = (ptrdiff_t)reader->filter.reach, history = (ptrdiff_t)window->history;
	ptrdiff_t first =
		-least(reach - start, is_guided(reader) ? least(history, guide->origin) : history);
	ptrdiff_t end = least((ptrdiff_t)window->count, start + SPAN + reach);
	double room[SPAN + 2 * MAX_REACH + 1], *value = room + MAX_REACH + 1;

	unfold_vernier(reader, window, value, first, end);
	span->count = (size_t)least(end - start, SPAN);
	span->unpaired = span->unsure = span->spikes = 0;
	for (size_t i = 0; i < span->count; i++) {
		ptrdiff_t n = start + (ptrdiff_t)i;
		bool lone =
			reader->reading == READ_ALONE || (window->flags[n] & UNFOLD_FLAG_MISSING);
		uint8_t flags = is_guided(reader) ? guide->flags[guide->origin + n] : 0;

		span->a[i] = window->y[n];
		span->b[i] = lone ? NAN : reader->match.given_ratio * window->partner[n];
		/* NOLINTNEXTLINE(clang-analyzer-core.uninitialized.Assign): first <= n < end */
		span->value[i] = value[n];
		span->phase[i] = vernier_phase(&reader->vernier, span->a[i], span->b[i]);
		span->unpaired |= (span_set)(bool)isnan(span->b[i]) << i;
		span->unsure |= (span_set)(bool)(flags & UNFOLD_FLAG_DOUBTFUL) << i;
		span->spikes |= (span_set)(bool)(flags & UNFOLD_FLAG_REPAIRED) << i;
	}

	struct vernier_view view = { value + start, first - start, end - start };

	skew_remove(&reader->filter, view, span->phase, span->count);
	resolve(reader, span);
	if (skew_settle(&reader->filter, view, span->residual,
			match_noise(&reader->match, &reader->vernier), span->phase, span->count))
		resolve(reader, span);
}

/* Whether the residuals can show a slip of the vernier. */
static bool is_telling(const struct reader *reader)
{
	double drift = fabs(reader->vernier.drift);

	return reader->reading == READ_GUIDED && drift <= 0.5 &&
	       drift >= TELLING_DRIFT * match_noise(&reader->match, &reader->vernier);
}

/* How many samples the quick code may look at: none is unusual, and no block is due for study. */
static size_t ordinary_run(const struct reader *reader, const struct window *window)
{
	const struct guide *guide = &reader->guide;
	size_t count = SPAN - BLOCK + blocks_to_study(reader) * BLOCK;
	const uint8_t *flags = window->flags;

	if (reader->filter.reach || reader->owed_doubt || count < SPAN)
		return 0;
	count = window->count < count ? window->count : count;
	if (is_guided(reader)) {
		/* A slip that only the mean of the residuals would show needs the full reading. */
		bool subtle = is_telling(reader) &&
			      fabs(reader->vernier.drift) < 2 * ordinary_residual(reader);

		flags = guide->flags + guide->origin;
		if (!vernier_is_wide(&reader->vernier) || subtle || flags[-1])
			return 0;
		count = (size_t)least((ptrdiff_t)count, guide_ready(guide));
	}
	return flags_union(flags, count) ? flags_find(flags, 0, count, UINT8_MAX) : count;
}

static uint32_t modular(double whole)
{
	return (uint32_t)(int64_t)whole;
}

size_t reader_hurry(struct reader *reader, const struct window *window)
{
	const struct vernier *vernier = &reader->vernier;
	struct guide *guide = &reader->guide;
	size_t count = ordinary_run(reader, window);
	bool guided = is_guided(reader);

	if (count < SPAN)
		return 0;

	/* Single precision holds only what is near the last full reading. */
	double centre = guided ? reader->last_k + reader->level : vernier_centre(reader);
	double offset = reader->match.offset / vernier->gap + vernier->drift * centre;
	struct quick quick = {
		.alpha = (float)vernier->alpha,
		.beta = (float)(vernier->beta * reader->match.given_ratio),
		.centre = guided ? 0 : (float)centre,
		.next_alpha = (float)vernier->next_alpha,
		.next_beta = (float)(vernier->next_beta * reader->match.given_ratio),
		.offset = (float)wrap(offset),
		.drift = (float)vernier->drift,
		.per_fold = modular(vernier->next_beta),
		.per_gap = modular(vernier->beta),
		.base = modular((guided ? vernier->next_beta * centre : 0) -
				vernier->beta * nearest(offset)),
		.refinement = (float)refinement(reader),
		.most_vernier = guided ? QUICK_REACH : (float)ordinary_vernier(reader),
		.most_residual = (float)ordinary_residual(reader),
		.guide_y = guided ? guide->y + guide->origin : NULL,
		.guide_k = guided ? guide->k + guide->origin : NULL,
		.origin = (uint32_t)reader->last_k,
	};
	size_t done =
		fabs(centre) < FOLD_LIMIT * vernier->gap ? reader->quick(&quick, window, count) : 0;

	reader->blocks += done / BLOCK;
	if (guided && done) {
		double past[WEIGH_PAST];

		guide->origin += (ptrdiff_t)done;
		unfold_vernier(reader, window, past + WEIGH_PAST, -WEIGH_PAST, 0);
		weigher_advance(&reader->weigher, past, WEIGH_PAST);
		reader->weigher.miss = 0;
	}
	return done;
}

/* Whether the residuals of the first channel's vernier leave one reading within the peak. */
static bool is_bounded(const struct reader *reader)
{
	if (reader->reading != READ_GUIDED || vernier_is_wide(&reader->vernier))
		return false;
	return reader->match.plain || (is_telling(reader) && reader->peak != 0 &&
				       reader->peak * fabs(reader->vernier.drift) <= 0.5);
}

/* The first channel's vernier takes its level from the partner, where that can tell. */
static void start_level(struct reader *reader, const struct window *window, struct span *span)
{
	ptrdiff_t ready = guide_ready(&reader->guide);
	double sum = 0, count = 0, reference = NAN;

	reader->level = 0;
	if (window->history) {
		reader->level =
			nearest(reader->vernier.gap * ((double)window->y[-1] + window->k[-1]) +
				vernier_centre(reader) - guided_value(reader, -1));
		return;
	}
	for (ptrdiff_t n = 0; n < ready; n++)
		sum += guided_value(reader, n);
	reader->level = nearest(-sum / (double)ready);
	if (!is_bounded(reader) && (vernier_is_wide(&reader->vernier) || !is_telling(reader)))
		return;
	read_span(reader, window, 0, span);
	sum = 0;
	for (size_t n = 0; n < span->count; n++) {
		if (span->unpaired & SAMPLE(n))
			continue;
		reference = count++ ? reference : span->residual[n];
		sum += reference + wrap(span->residual[n] - reference);
	}
	if (count)
		reader->level += nearest(sum / count / reader->vernier.drift);
}

static span_set beyond(const struct span *span, double limit)
{
	span_set found = 0;

	for (size_t n = 0; n < span->count; n++)
		found |= (span_set)(fabs(span->residual[n]) > limit) << n;
	return found;
}

/* The rms of the residuals within the limit, or 0. */
static double rms_within(const struct span *span, double limit)
{
	double sum = 0, count = 0;

	for (size_t n = 0; n < span->count; n++) {
		if (fabs(span->residual[n]) <= limit) {
			sum += span->residual[n] * span->residual[n];
			count++;
		}
	}
	return count ? sqrt(sum / count) : 0;
}

static double reading_cost(const struct reader *reader, const struct span *span, size_t n)
{
	double noise = match_noise(&reader->match, &reader->vernier);
	double excess = fmax(0, fabs(span->a[n] + span->k[n]) - reader->peak) *
			reader->match.ratio / reader->vernier.gap;

	return (span->residual[n] * span->residual[n] + excess * excess) / (2 * noise * noise);
}

/* The peak and the residual choose between a direct vernier's ends. Returns the close calls. */
static span_set choose_ends(const struct reader *reader, struct span *span)
{
	double limit = ordinary_vernier(reader);
	span_set close = 0;

	for (size_t n = 0; !is_guided(reader) && n < span->count; n++) {
		double value = span->value[n], from_centre = value - vernier_centre(reader);

		if (fabs(from_centre) <= limit || (span->unpaired & SAMPLE(n)))
			continue;

		double cost = reading_cost(reader, span, n);

		span->value[n] -= copysign(1, from_centre);
		span_resolve(span, n, &reader->vernier, reader->match.offset);

		double gain = cost - reading_cost(reader, span, n);

		close |= (span_set)(fabs(gain) < SURE_MARGIN) << n;
		if (gain <= 0) {
			span->value[n] = value;
			span_resolve(span, n, &reader->vernier, reader->match.offset);
		}
	}
	return close;
}

/* Returns the first sample if the offset leaps there, which may have moved the level. */
static span_set study_line(struct reader *reader, const struct window *window, struct span *span)
{
	struct match *match = &reader->match;
	double offset = match->offset;
	bool reopened =
		isnan(match->belief.anchor) && window->history && match->noise < MEANINGLESS;

	if (!match_study_line(match, &reader->vernier, span))
		return 0;
	vernier_tune(&reader->vernier, match->ratio);
	if (fabs(reader->vernier.gap / reader->filter_gap - 1) > FILTER_TOLERANCE)
		design_filter(reader, reader->filter.reach);
	read_span(reader, window, 0, span);
	choose_ends(reader, span);
	return reopened && fabs(match->offset - offset) > BAD_SPAN * reader->vernier.gap;
}

/* A slip of the vernier shows as a mean, long before any one residual stands out. */
static bool is_off_centre(const struct span *span, double noise)
{
	double sum = 0, count = 0;

	for (size_t n = span->count; n-- > 0;) {
		if (span->unpaired & SAMPLE(n))
			continue;
		sum += span->residual[n];
		if (sum * sum > NOTABLE * NOTABLE * noise * noise * ++count)
			return true;
	}
	return false;
}

/* Returns the samples at which the residuals overruled the predictor. */
static span_set weigh_span(struct reader *reader, struct span *span)
{
	struct evidence evidence = {
		.offset = reader->match.offset / reader->vernier.gap,
		.drift = reader->vernier.drift,
		.noise = match_noise(&reader->match, &reader->vernier),
		.bound = !is_bounded(reader) ? 0 :
			 reader->match.plain ? INFINITY :
					       reader->peak + 0.5,
	};
	span_set overruled = weigh(&reader->weigher, evidence, span);

	resolve(reader, span);
	return overruled;
}

static void judge(struct reader *reader, struct span *span, bool studying, struct outcome *outcome)
{
	double known = match_noise(&reader->match, &reader->vernier);
	double rms = rms_within(span, 1), own = rms;
	bool rounds = vernier_is_wide(&reader->vernier) || !is_guided(reader);

	for (int pass = 0; pass < 3; pass++)
		own = rms_within(span, TRIM * own);

	/* While the noise is unknown, only the span can say. */
	double noise = reader->match.noise < 0 ? fmax(own, known * LEAST_NOISE / SAFE_NOISE) :
						 fmax(own, known);
	bool noisy = rms > (rounds ? BAD_SPAN : TRIM * known);

	outcome->bad |= noisy;
	outcome->unrefined = noisy ? ~(span_set)0 : span->unpaired | beyond(span, OUTLYING * noise);
	if (!rounds)
		outcome->unrefined |= noise > USEFUL_NOISE ? ~(span_set)0 : span->unsure;
	if (vernier_is_wide(&reader->vernier)) {
		span_set outliers = outcome->unrefined & ~span->unpaired & ~span->spikes;

		outcome->disputed |= outliers | outliers << 1 | outliers << 2 | outliers >> 1 |
				     outliers >> 2 |
				     beyond(span, 0.5 - SURE_MARGIN * noise * noise);
	}
	if (studying && !outcome->bad && __builtin_popcountll(span->unpaired) < SPAN / 2)
		match_study_noise(&reader->match, &reader->vernier, span, own);
	if (rounds && match_is_settled(&reader->match) &&
	    reader->match.noise > UNSAFE_NOISE * reader->vernier.gap)
		outcome->bad = true;
}

static size_t partners_missing(const struct window *window, size_t count)
{
	size_t found = 0;

	for (size_t n = 0; n < count; n++)
		found += isnan(window->partner[n]) && !(window->flags[n] & UNFOLD_FLAG_MISSING);
	return found;
}

static struct outcome examine(struct reader *reader, const struct window *window, struct span *span)
{
	struct outcome outcome = { .disputed = reader->owed_doubt };
	bool studying = !blocks_to_study(reader) || beyond(span, ordinary_residual(reader));
	bool telling = is_telling(reader), guessed = span->unsure != 0;

	choose_ends(reader, span);
	if (studying)
		outcome.disputed |= study_line(reader, window, span);
	if (telling && (guessed || beyond(span, ordinary_residual(reader)) ||
			is_off_centre(span, match_noise(&reader->match, &reader->vernier))))
		outcome.bad = weigh_span(reader, span) != 0;
	else
		reader->weigher.miss = 0;
	outcome.bad |= span->unpaired && 2 * partners_missing(window, span->count) > SPAN;

	/* Residuals that chose their own reading say little about the noise. */
	judge(reader, span, studying && !guessed, &outcome);
	outcome.disputed |= choose_ends(reader, span);
	return outcome;
}

static void doubt(const struct window *window, size_t n, enum unfold_cause cause)
{
	window->flags[n] |= UNFOLD_FLAG_DOUBTFUL;
	window->cause[n] = cause;
}

static double signal_at(const struct window *window, ptrdiff_t n)
{
	return (double)window->y[n] + window->k[n];
}

/* On a wide vernier a sample without its partner has only its neighbours to go by. */
static double bridge(const struct window *window, const struct span *span, size_t n)
{
	ptrdiff_t at = (ptrdiff_t)n, known = at + (ptrdiff_t)window->history;
	size_t next = n;

	while (next < span->count && (span->unpaired & SAMPLE(next)))
		next++;

	double after = next < span->count ? span->a[next] + span->k[next] : NAN;
	double before = known > 0 ? signal_at(window, at - 1) : isnan(after) ? 0 : after;
	double slope = known > 1 ? before - signal_at(window, at - 2) : NAN;
	double rise = isnan(after) ? 0 : (after - before) / (double)(next - n + 1);
	double folds = before + rise - span->a[n];

	if (!(window->flags[n] & UNFOLD_FLAG_MISSING) &&
	    !(fabs(rise - slope) < BRIDGE_ERROR && fabs(wrap(folds)) < BRIDGE_ERROR &&
	      !isnan(after)))
		doubt(window, n, UNFOLD_CAUSE_MISSING);
	return nearest(folds);
}

/* A spike that both channels show is the signal's own. */
static void write_spike(const struct reader *reader, const struct window *window, struct span *span,
			size_t n, bool agreed)
{
	const struct vernier *vernier = &reader->vernier;
	double repair = reader->guide.repair[reader->guide.origin + (ptrdiff_t)n];
	double noise = match_noise(&reader->match, vernier);

	if (agreed && vernier_is_wide(vernier)) {
		/* An outlier leaves a small residual now and then. */
		doubt(window, n, UNFOLD_CAUSE_BREAK);
	} else if (!agreed || fabs(repair) * reader->match.ratio < 2 * OUTLYING * noise) {
		double estimate = (span->value[n] + repair - vernier_centre(reader)) / vernier->gap;

		if (vernier_is_wide(vernier))
			span->k[n] = nearest(estimate - span->a[n]);
		window->repair[n] = (float)(estimate - span->a[n] - span->k[n]);
		window->flags[n] |= UNFOLD_FLAG_REPAIRED;
		window->marks[n] &= ~MARK_REFINED;
	}
}

static void write_guided(const struct reader *reader, const struct window *window,
			 struct span *span, size_t n, bool agreed)
{
	const struct guide *guide = &reader->guide;
	ptrdiff_t at = guide->origin + (ptrdiff_t)n;

	if (span->unsure & SAMPLE(n)) {
		bool own = guide->flags[at] & UNFOLD_FLAG_DOUBTFUL;

		doubt(window, n, own ? guide->cause[at] : UNFOLD_CAUSE_NOISE);
		if (!is_bounded(reader))
			window->marks[n] |= guide->marks[at] & (MARK_NEW_LEVEL | MARK_CHECK_LEVEL);
	}
	if (!guide->method->bridges_missing && at > 0 &&
	    (guide->flags[at - 1] & ~guide->flags[at] & UNFOLD_FLAG_MISSING))
		doubt(window, n, UNFOLD_CAUSE_MISSING);
	if (span->spikes & SAMPLE(n)) {
		write_spike(reader, window, span, n, agreed);
	} else if (!agreed && !vernier_is_wide(&reader->vernier) &&
		   (guide->marks[at] & MARK_REFINED)) {
		window->repair[n] = guide->repair[at];
		window->marks[n] |= MARK_REFINED;
	}
}

static void write_block(const struct reader *reader, const struct window *window, struct span *span,
			size_t count, const struct outcome *outcome)
{
	double per_gap = refinement(reader);

	for (size_t n = 0; n < count; n++) {
		bool agreed = !(outcome->unrefined & SAMPLE(n));

		if (agreed) {
			window->repair[n] = (float)(per_gap * span->residual[n]);
			window->marks[n] |= MARK_REFINED;
		}
		if (outcome->disputed & SAMPLE(n))
			doubt(window, n, UNFOLD_CAUSE_PARTNER);
		if (is_guided(reader))
			write_guided(reader, window, span, n, agreed);
		if (vernier_is_wide(&reader->vernier) && (span->unpaired & SAMPLE(n)))
			span->k[n] = bridge(window, span, n);
		if (!(fabs(span->k[n]) <= 16.0 * FOLD_LIMIT)) {
			span->k[n] = 0;
			doubt(window, n, UNFOLD_CAUSE_TOO_FAST);
		}
		window->k[n] = (int32_t)span->k[n];
	}
}

/* Tells the core what a new vernier knows of the level, and doubts it if it contradicts the old. */
static void mark_start(const struct reader *reader, const struct window *window)
{
	struct span before;

	if (reader->reading == READ_DIRECT || is_bounded(reader))
		window->marks[0] |= MARK_TRUE_LEVEL;
	if (!window->history || reader->reading == READ_ALONE)
		return;
	read_span(reader, window, -1, &before);
	if (before.k[0] != window->k[-1] && !(before.unpaired & 1)) {
		doubt(window, 0, UNFOLD_CAUSE_PARTNER);
		if (!(window->marks[0] & MARK_TRUE_LEVEL))
			window->marks[0] |= MARK_NEW_LEVEL;
	}
}

size_t reader_decide(struct reader *reader, const struct window *window, bool insist)
{
	struct outcome outcome = { .unrefined = ~(span_set)0 };
	struct span span;

	if (reader->starting && is_guided(reader))
		start_level(reader, window, &span);
	read_span(reader, window, 0, &span);
	if (reader->reading != READ_ALONE)
		outcome = examine(reader, window, &span);
	if (outcome.bad && !insist)
		return 0;

	size_t count = window->count <= SPAN && window->last ? span.count : BLOCK;

	write_block(reader, window, &span, count, &outcome);
	if (reader->starting)
		mark_start(reader, window);
	if (is_guided(reader)) {
		reader->level +=
			nearest(span.value[count - 1] - guided_value(reader, (ptrdiff_t)count - 1));
		reader->guide.origin += (ptrdiff_t)count;
		reader->last_k = reader->guide.k[reader->guide.origin - 1];
		weigher_advance(&reader->weigher, span.value, count);
	}
	reader->owed_doubt = outcome.disputed >> BLOCK & 3;
	reader->starting = false;
	reader->blocks++;
	return count;
}
