// SPDX-License-Identifier: MIT
#include "auto/acquire.h"

/* A probe must cost less than this a sample: any less than meaningless samples would. */
#define ACCEPTED_COST (-0.03f)

/* No sample costs less than about -2.1, so no other rung can beat this by much. */
#define UNBEATABLE_COST (-2.0f)
#define LEAST_COST (-2.6f)

/* A rung is given up at this strain, and sooner when the budget has narrowed the beam. */
#define HOPELESS_STRAIN 4
#define THRIFTY_STRAIN 2

/* In noise the predictor learns slowly, and what the prior says is worth more. */
#define CLEAN_CONFIDENCE 8
#define NOISY_CONFIDENCE 64
#define NOISY_RMS 0.05

struct rung {
	double oversampling, signal_rms, noise_rms; /* in steps */
};

/* The likeliest come first, since a very good fit ends the climb. */
static const struct rung blind_rungs[] = {
	{ 8, 0.1, 0.03 }, { 8, 10, 0.003 },  { 16, 3, 0.01 },  { 32, 100, 0.01 }, { 4, 3, 0.003 },
	{ 6, 1, 0.03 },	  { 4, 1, 0.03 },    { 3, 1, 0.03 },   { 2.4, 1, 0.02 },  { 2, 1, 0.02 },
	{ 1.7, 1, 0.01 }, { 1.5, 1, 0.003 }, { 3, 30, 0.001 }, { 32, 30, 0.1 },	  { 2, 0.2, 0.1 },
	{ 6, 1, 0.08 },	  { 12, 1, 0.08 },   { 6, 0.8, 0.16 }, { 12, 0.8, 0.16 },
};

static void add_rung(struct ladder *ladder, struct rung rung)
{
	prior_band_limited(&ladder->rungs[ladder->count++], 1 / rung.oversampling, rung.signal_rms,
			   rung.noise_rms,
			   rung.noise_rms > NOISY_RMS ? NOISY_CONFIDENCE : CLEAN_CONFIDENCE);
}

static void add_hinted_rungs(struct ladder *ladder, double oversampling, double noise)
{
	static const double bands[] = { 1.5, 3, 8 }, levels[] = { 1, 8, 100 };
	static const double noises[] = { 0.0003, 0.003, 0.03 };

	for (size_t i = 0; i < 3; i++) {
		for (size_t j = 0; j < (noise > 0 ? 1 : 3); j++)
			add_rung(ladder,
				 (struct rung){ oversampling > 0 ? oversampling : bands[i],
						oversampling > 0 ? levels[i] : 1,
						noise > 0 ? fmax(noise, noises[0]) : noises[j] });
	}
}

void ladder_init(struct ladder *ladder, double oversampling, double noise)
{
	ladder->count = 0;
	for (size_t i = 0; i < sizeof(blind_rungs) / sizeof(blind_rungs[0]); i++)
		add_rung(ladder, blind_rungs[i]);
	if (oversampling > 0 || noise > 0)
		add_hinted_rungs(ladder, oversampling, noise);
}

const struct prior *acquire(const struct ladder *ladder, struct pass *pass, const struct path *path,
			    ptrdiff_t start, ptrdiff_t end, unsigned int beam)
{
	float samples = (float)(end - start - 1), best_cost = ACCEPTED_COST * samples;
	unsigned int most_strain = beam > LANES ? HOPELESS_STRAIN : THRIFTY_STRAIN;
	const struct prior *best = NULL;

	for (unsigned int i = 0; i < ladder->count && best_cost >= UNBEATABLE_COST * samples; i++) {
		pass_start(pass, &ladder->rungs[i], start, 1);
		while (pass_decide(pass, path, end, true, beam)) {
			if (pass->strain >= most_strain ||
			    pass->total_cost + LEAST_COST * (float)(end - pass->next) > best_cost)
				break;
		}
		if (pass->next == end && pass->total_cost <= best_cost) {
			best = &ladder->rungs[i];
			best_cost = pass->total_cost;
		}
	}
	return best;
}
