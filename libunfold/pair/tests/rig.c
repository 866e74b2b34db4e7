// SPDX-License-Identifier: MIT
#include "rig.h"

#include <math.h>
#include <stdlib.h>

uint64_t rig_seed = 1;

__attribute__((constructor)) static void read_seed(void)
{
	const char *text = getenv("UNFOLD_TEST_SEED");

	if (text)
		rig_seed = strtoull(text, NULL, 0);
}

static double shape_at(enum shape shape, double time)
{
	double age = fmax(0, time - 500);

	switch (shape) {
	case SQUARE:
		return copysign(1, sin(time / 31.9));
	case TONE:
		return sin(time / 20.3 + 1);
	case SLOW:
		return sin(time / 1900);
	case STAIRS:
		return rint(100 * sin(time / 203.3)) / 100;
	default:
		return exp(-age / 900) *
		       (0.7 * sin(age / 9.1) + 0.3 * exp(-age / 40) * sin(1.7 * age));
	}
}

static double convert(double value, double noise, double code)
{
	value += noise * random_normal(&rig_seed);
	return code != 0 ? code * rint(value / code) : value;
}

struct take *rig_run(struct rig rig)
{
	static struct take take;

	rig.count = rig.count ? rig.count : RIG_SAMPLES;
	rig.partner_noise = rig.partner_noise != 0 ? rig.partner_noise : rig.noise;
	take.rig = rig;
	for (size_t n = 0; n < rig.count; n++) {
		double white = random_uniform(&rig_seed, -1, 1);
		double now = rig.shape == WHITE ? white : shape_at(rig.shape, (double)n);
		double later =
			rig.shape == WHITE ? white : shape_at(rig.shape, (double)n + rig.skew);
		double seen = (1 + rig.gain_error) * (rig.level + rig.peak * later) + rig.offset;

		if (rig.partner_lambda != 0)
			seen = remainder(seen, 2 * rig.partner_lambda);
		take.signal[n] = rig.level + rig.peak * now;
		take.true_folds[n] = (int32_t)rint(take.signal[n] / 2);
		take.y[n] = convert(take.signal[n] - 2 * take.true_folds[n], rig.noise, rig.code);
		take.partner[n] = convert(seen, rig.partner_noise, rig.code);
	}
	return &take;
}

struct unfold_options rig_options(const struct take *take, double peak)
{
	struct unfold_options options;

	unfold_options_init(&options, sizeof(options));
	options.lambda = 1;
	options.peak = peak;
	options.partner =
		take->rig.partner_lambda != 0 ? UNFOLD_PARTNER_FOLDING : UNFOLD_PARTNER_PLAIN;
	options.partner_lambda = take->rig.partner_lambda;
	options.partner_skew = take->rig.skew;
	return options;
}

void rig_recover(struct take *take, const struct unfold_options *options, size_t piece)
{
	size_t count = take->rig.count, made = 0;
	struct unfold *stream;

	assert_int_equal(unfold_new(options, &stream), 0);
	for (size_t used = 0; used < count;) {
		size_t length = piece && piece < count - used ? piece : count - used;
		struct unfold_block block = {
			.size = sizeof(block),
			.in = take->y + used,
			.in_partner = take->partner + used,
			.in_count = length,
			.in_format = UNFOLD_FORMAT_F64,
			.boundary =
				used + length == count ? UNFOLD_BOUNDARY_END : UNFOLD_BOUNDARY_NONE,
			.out = take->out + made,
			.out_format = UNFOLD_FORMAT_F64,
			.out_capacity = count - made,
			.folds = take->folds + made,
			.flags = take->flags + made,
		};

		assert_int_equal(unfold_process(stream, &block), 0);
		used += block.in_used;
		made += block.out_made;
		assert_true(block.done && used - made <= unfold_delay(stream));
	}
	assert_int_equal(made, count);
	take->summary.size = sizeof(take->summary);
	assert_int_equal(unfold_summarize(stream, &take->summary), 0);
	unfold_delete(stream);
}

size_t rig_slips(const struct take *take, size_t start)
{
	size_t slips = 0, last = SIZE_MAX;

	for (size_t n = start; n < take->rig.count; n++) {
		if (take->flags[n] & UNFOLD_FLAG_MISSING)
			continue;
		slips += last != SIZE_MAX && take->folds[n] - take->true_folds[n] !=
						     take->folds[last] - take->true_folds[last];
		last = n;
	}
	return slips;
}

double rig_error(const struct take *take, size_t start)
{
	double sum = 0, squares = 0, count = (double)(take->rig.count - start);
	double first = take->out[start] - take->signal[start];

	for (size_t n = start; n < take->rig.count; n++) {
		sum += take->out[n] - take->signal[n] - first;
		squares += pow(take->out[n] - take->signal[n] - first, 2);
	}
	return sqrt(squares / count - pow(sum / count, 2));
}
