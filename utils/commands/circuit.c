// SPDX-License-Identifier: MIT
#include "commands/circuit.h"

#include <math.h>

/* What is left of an overshoot one sample later. */
#define OVERSHOOT_DECAY 0.25

/* Slow folds start between samples, at one of this many ticks. */
#define TICKS 16

#define SETTLING_BAND 0.05

/* SplitMix64 (Steele, Lea and Flood). */
static uint64_t random_bits(struct random *random)
{
	uint64_t bits = random->state += UINT64_C(0x9e3779b97f4a7c15);

	bits = (bits ^ bits >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
	bits = (bits ^ bits >> 27) * UINT64_C(0x94d049bb133111eb);
	return bits ^ bits >> 31;
}

struct random random_new(uint64_t seed, uint64_t stream)
{
	struct random random = { seed };

	random.state = random_bits(&random) ^ stream;
	random.state = random_bits(&random);
	return random;
}

double random_uniform(struct random *random)
{
	return 0x1p-53 * (double)(random_bits(random) >> 11);
}

/* Box and Muller. */
static double random_gaussian(struct random *random)
{
	double radius = sqrt(-2 * log(1 - random_uniform(random)));

	return radius * cos(2 * M_PI * random_uniform(random));
}

static bool happens(struct random *random, double probability)
{
	return probability != 0 && random_uniform(random) < probability;
}

double fold_ideally(double input, double lambda)
{
	return input - 2 * lambda * floor((input + lambda) / (2 * lambda));
}

/* The response of x'' + 2 damping x' + x = 0 over that time. */
static struct amplifier respond(double damping, double time)
{
	double pitch = sqrt(1 - damping * damping), decay = exp(-damping * time);
	double even = decay * cos(pitch * time);
	double odd = decay * (pitch > 0 ? sin(pitch * time) / pitch : time);

	return (struct amplifier){ { { even + damping * odd, odd },
				     { -odd, even - damping * odd } } };
}

struct amplifier amplifier_new(const struct flaws *flaws)
{
	double damping = 1 - flaws->ringing, start = 0, end = 0;

	/* By then the envelope is far inside the band. */
	for (int i = 0; i < 10000; i++) {
		double time = i * 0.001 / damping, rest = respond(damping, time).tick[0][0];

		start = rest > 1 - SETTLING_BAND ? time : start;
		end = fabs(rest) > SETTLING_BAND ? time : end;
	}
	return respond(damping, fmin((end - start) / (flaws->settling * TICKS), 1000));
}

/* Two comparators at +-lambda add or remove steps until the output lies between them. */
static double fold(struct circuit *circuit, double input, double *jump)
{
	const struct flaws *flaws = circuit->flaws;
	double lambda = circuit->lambda, step = 2 * lambda * (1 - flaws->hysteresis);
	double output = input - step * circuit->count - circuit->drift;
	double folds = 0, size = step;

	if (output >= lambda) {
		folds = floor((output - lambda) / step) + 1;
	} else if (output < -lambda) {
		size *= 1 + flaws->asymmetry;
		folds = floor((output + lambda) / size);
	}
	circuit->count += (int32_t)folds;
	circuit->drift += (size - step) * folds;
	*jump = circuit->started && folds != 0 ? -copysign(size, folds) : 0;
	circuit->started = true;
	return input - step * circuit->count - circuit->drift;
}

/* The comparators watch the input between samples too, along a straight line. */
static double fold_slowly(struct circuit *circuit, double input, double *jump)
{
	const double(*tick)[2] = circuit->amplifier->tick;
	double chatter = circuit->flaws->chatter * circuit->lambda;
	double step = 2 * circuit->lambda * (1 - circuit->flaws->hysteresis);

	if (!circuit->started)
		circuit->last_input = input;
	*jump = 0;
	for (int i = 1; i <= TICKS; i++) {
		double seen = input - (input - circuit->last_input) * (TICKS - i) / TICKS, moved;
		double taken = step * circuit->count + circuit->drift;

		if (chatter != 0)
			seen += chatter * random_gaussian(&circuit->random);
		fold(circuit, seen, &moved);
		*jump += moved;

		double lag = circuit->lag +
			     (moved != 0 ? step * circuit->count + circuit->drift - taken : 0);

		circuit->lag = tick[0][0] * lag + tick[0][1] * circuit->speed;
		circuit->speed = tick[1][0] * lag + tick[1][1] * circuit->speed;
	}

	/* Denormal numbers are slow. */
	if (fabs(circuit->lag) + fabs(circuit->speed) < 1e-18 * circuit->lambda)
		circuit->lag = circuit->speed = 0;
	circuit->last_input = input;
	return input - step * circuit->count - circuit->drift + circuit->lag;
}

/*
 * Steps of 2 lambda / 2^bits. The converter is taken to span the whole output, so that a sample
 * beyond +-lambda is not clipped; codes are counted from -2 lambda to leave it room.
 */
static double quantise(const struct circuit *circuit, double value)
{
	const struct flaws *flaws = circuit->flaws;
	double levels = ldexp(1, (int)flaws->bits), quantum = 2 * circuit->lambda / levels;
	double code = rint(value / quantum);

	return flaws->codes ? fmin(fmax(code + levels, 0), 2 * levels - 1) : code * quantum;
}

double circuit_convert(struct circuit *circuit, double input)
{
	const struct flaws *flaws = circuit->flaws;
	struct random *random = &circuit->random;
	double jump = 0, output = input;

	if (!circuit->plain)
		output = flaws->settling != 0 || flaws->chatter != 0 ?
				 fold_slowly(circuit, input, &jump) :
				 fold(circuit, input, &jump);
	circuit->overshoot = OVERSHOOT_DECAY * circuit->overshoot + flaws->overshoot * jump;
	if (jump != 0 && happens(random, flaws->mid_fold))
		output -= jump * random_uniform(random);
	else
		output += circuit->overshoot;
	if (happens(random, flaws->outliers))
		output = circuit->lambda * (2 * random_uniform(random) - 1);
	output += flaws->centre * circuit->lambda;
	if (circuit->noise != 0)
		output += circuit->noise * random_gaussian(random);
	return flaws->bits ? quantise(circuit, output) : output;
}
