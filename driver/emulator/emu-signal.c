// SPDX-License-Identifier: GPL-2.0
/*
 * Modulo ADC emulator: the analog signal path, in integer nanovolts. The arithmetic is exact, so
 * an ideal circuit adds no error however deep it folds.
 */
#include <linux/hash.h>
#include <linux/kernel.h>
#include <linux/math64.h>
#include <linux/string.h>

#include "emu-signal.h"

#define EMU_Q30 ((s64)BIT(30))
#define EMU_TWO_PI_Q29 3373259426LL
#define EMU_Q16 65536

/* A critically damped amplifier is within 2% after this many radians of its natural frequency. */
#define EMU_SETTLING_RADIANS 6LL

/* A slow fold is computed in so many steps, within these limits for one sample. */
#define EMU_STEPS_PER_SETTLING 128LL
#define EMU_MIN_STEPS 4
#define EMU_MAX_STEPS 256

static s64 emu_floor_div(s64 dividend, s64 divisor)
{
	return div64_s64(dividend < 0 ? dividend - divisor + 1 : dividend, divisor);
}

static s64 emu_ppm_of(s64 value, s64 ppm)
{
	return ppm ? div_s64(value * ppm, EMU_PPM) : 0;
}

/* sin(2 pi turn / 2^32) in Q30. fixp_sin32_rad() is too coarse for a tone of many folds. */
static s64 emu_sine(u32 turn)
{
	s64 angle = (s32)turn;
	s64 sum = EMU_Q30;
	s64 x, square;
	int n;

	if (angle > EMU_Q30)
		angle = 2 * EMU_Q30 - angle;
	else if (angle < -EMU_Q30)
		angle = -2 * EMU_Q30 - angle;

	/* Taylor's series up to x^13, which errs by under 10^-9 for |x| <= pi / 2 */
	x = (angle * EMU_TWO_PI_Q29) >> 31;
	square = (x * x) >> 30;
	for (n = 13; n > 1; n -= 2)
		sum = EMU_Q30 - div_s64((square * sum) >> 30, n * (n - 1));

	return (x * sum) >> 30;
}

/* A column of the waveform, or a tone, at @ahead samples from now: -1 or more. */
static s64 emu_source_nv(const struct emu_signal *signal, unsigned int channel, int ahead)
{
	const struct emu_waveform *waveform = &signal->waveform;
	u32 period = signal->set.tone_period;
	u32 index;
	s64 sine;

	if (waveform->microvolts) {
		div_u64_rem(signal->position + waveform->rows + ahead, waveform->rows, &index);
		index = index * waveform->columns + channel % waveform->columns;
		return (s64)(s32)le32_to_cpu(waveform->microvolts[index]) * EMU_NV_PER_UV;
	}

	div_u64_rem((signal->position + period + ahead) * (channel + 1), period, &index);
	sine = emu_sine(div_u64((u64)index << 32, period));

	/* Q30 times microvolts, in two shifts so that the factor of 1000 cannot overflow */
	return (((sine * signal->set.tone_peak_microvolt) >> 10) * EMU_NV_PER_UV) >> 20;
}

/* The cubic through the four nearest samples, in Newton's form, at @t_q16 of a sample from now. */
static s64 emu_source_between_nv(const struct emu_signal *signal, unsigned int channel, s64 t_q16)
{
	s64 before = emu_source_nv(signal, channel, -1);
	s64 now = emu_source_nv(signal, channel, 0);
	s64 next = emu_source_nv(signal, channel, 1);
	s64 sum = emu_source_nv(signal, channel, 2) - 3 * next + 3 * now - before;

	sum = next - 2 * now + before + div_s64(sum * (t_q16 + EMU_Q16), 3 * EMU_Q16);
	sum = next - now + div_s64(sum * (t_q16 - EMU_Q16), 2 * EMU_Q16);

	return now + div_s64(sum * t_q16, EMU_Q16);
}

static s64 emu_input_nv(const struct emu_signal *signal, unsigned int channel)
{
	const struct emu_input_settings *wiring = &signal->set.inputs[channel];
	s64 nanovolts = wiring->skew_ppm ?
				emu_source_between_nv(signal, wiring->source,
						      emu_ppm_of(EMU_Q16, wiring->skew_ppm)) :
				emu_source_nv(signal, wiring->source, 0);

	return nanovolts + emu_ppm_of(nanovolts, wiring->gain_ppm) +
	       wiring->offset_microvolt * EMU_NV_PER_UV;
}

/* A uniform number from 0 up to 10^6. */
static s64 emu_random_ppm(struct rnd_state *random)
{
	return reciprocal_scale(prandom_u32_state(random), EMU_PPM);
}

static bool emu_happens(struct rnd_state *random, s64 chance_ppm)
{
	return chance_ppm && emu_random_ppm(random) < chance_ppm;
}

/* The sum of twelve uniform numbers has a variance of 1 and is close to Gaussian. */
static s64 emu_noise_nv(struct rnd_state *random, s64 rms_uv)
{
	s64 sum_q16 = -6 * U16_MAX;
	int i;

	if (!rms_uv)
		return 0;

	for (i = 0; i < 6; i++) {
		u32 pair = prandom_u32_state(random);

		sum_q16 += upper_16_bits(pair) + lower_16_bits(pair);
	}

	return (sum_q16 * rms_uv * EMU_NV_PER_UV) >> 16;
}

/* The fewest further folds that bring the output back between the comparators' thresholds. */
static s64 emu_folds_needed(const struct emu_signal_settings *set, s64 output_nv, s64 lambda_nv,
			    s64 step_nv)
{
	s64 reach_nv = step_nv / 2 + emu_ppm_of(lambda_nv, set->hysteresis_ppm);
	s64 offset_nv = output_nv - emu_ppm_of(lambda_nv, set->centre_ppm);

	if (offset_nv >= reach_nv)
		return emu_floor_div(offset_nv - reach_nv, step_nv) + 1;
	if (offset_nv < -reach_nv)
		return emu_floor_div(offset_nv + reach_nv, step_nv);

	return 0;
}

/* What a fold that has not yet settled adds to the output. */
static s64 emu_transient_nv(const struct emu_signal_settings *set, struct emu_circuit *circuit,
			    s64 new_folds, s64 lambda_nv, s64 step_nv)
{
	int direction = new_folds > 0 ? 1 : -1;

	circuit->overshoot_nv /= 4;
	if (!new_folds || !circuit->settled)
		return circuit->overshoot_nv;

	if (emu_happens(&circuit->random, set->mid_fold_ppm))
		return direction * emu_ppm_of(step_nv, emu_random_ppm(&circuit->random));

	circuit->overshoot_nv = -direction * emu_ppm_of(lambda_nv, set->overshoot_ppm);

	return circuit->overshoot_nv;
}

/* The comparators see the output as it will settle, and their own noise. Returns the new folds. */
static s64 emu_compare(const struct emu_signal_settings *set, struct emu_circuit *circuit,
		       s64 input_nv, s64 lambda_nv, s64 step_nv)
{
	s64 chatter_uv = div_s64(emu_ppm_of(lambda_nv, set->chatter_ppm), EMU_NV_PER_UV);
	s64 seen_nv =
		input_nv - circuit->folds * step_nv + emu_noise_nv(&circuit->random, chatter_uv);
	s64 new_folds = emu_folds_needed(set, seen_nv, lambda_nv, step_nv);

	circuit->folds += new_folds;

	return new_folds;
}

/*
 * Follows the input in a straight line from the last sample, so that folds fall between samples,
 * and a second-order amplifier after them.
 */
static void emu_fold_slowly(const struct emu_signal_settings *set, struct emu_circuit *circuit,
			    s64 input_nv, s64 lambda_nv, s64 step_nv)
{
	int steps = clamp_t(s64, div64_s64(EMU_STEPS_PER_SETTLING * EMU_PPM, set->settling_ppm),
			    EMU_MIN_STEPS, EMU_MAX_STEPS);
	s64 sample_q16 = div64_s64(EMU_SETTLING_RADIANS * EMU_PPM * EMU_Q16, set->settling_ppm);
	/* Longer steps than half a radian would not be stable. */
	s64 radians_q16 = min_t(s64, div_s64(sample_q16, steps), EMU_Q16 / 2);
	s64 friction_q16 = emu_ppm_of(2 * radians_q16, EMU_PPM - set->ringing_ppm);
	s64 rise_nv = div_s64(input_nv - circuit->input_nv, steps);

	while (steps--) {
		circuit->lag_nv += step_nv * emu_compare(set, circuit, input_nv - steps * rise_nv,
							 lambda_nv, step_nv);
		circuit->slew_nv -=
			(circuit->lag_nv * radians_q16 + circuit->slew_nv * friction_q16) >> 16;
		circuit->lag_nv += (circuit->slew_nv * radians_q16) >> 16;
	}
}

static s64 emu_circuit_output_nv(const struct emu_signal_settings *set, struct emu_circuit *circuit,
				 s64 input_nv, s64 lambda_nv)
{
	s64 step_nv = 2 * (lambda_nv + emu_ppm_of(lambda_nv, set->step_error_ppm));
	s64 old_folds = circuit->folds;
	s64 transient_nv;

	if (set->settling_ppm && circuit->settled) {
		emu_fold_slowly(set, circuit, input_nv, lambda_nv, step_nv);
	} else {
		emu_compare(set, circuit, input_nv, lambda_nv, step_nv);
		circuit->lag_nv = 0;
		circuit->slew_nv = 0;
	}

	transient_nv =
		emu_transient_nv(set, circuit, circuit->folds - old_folds, lambda_nv, step_nv);
	circuit->input_nv = input_nv;
	circuit->settled = true;

	return input_nv - circuit->folds * step_nv + circuit->lag_nv + transient_nv;
}

/*
 * Returns one channel's output at the current position, and updates its circuit's fold count. With
 * a threshold of 0 it does not fold.
 */
s64 emu_signal_fold(struct emu_signal *signal, unsigned int channel, u32 lambda_uv)
{
	const struct emu_signal_settings *set = &signal->set;
	struct emu_circuit *circuit = &signal->circuits[channel];
	s64 lambda_nv = (s64)lambda_uv * EMU_NV_PER_UV;
	s64 output_nv = emu_input_nv(signal, channel);

	if (lambda_nv)
		output_nv = emu_circuit_output_nv(set, circuit, output_nv, lambda_nv);

	if (emu_happens(&circuit->random, set->outlier_ppm))
		output_nv = emu_ppm_of(2 * lambda_nv, emu_random_ppm(&circuit->random)) - lambda_nv;

	return output_nv + emu_noise_nv(&circuit->random, set->noise_microvolt) +
	       set->bias_microvolt * EMU_NV_PER_UV;
}

/* Moves on to the sample of the next conversion. */
void emu_signal_next(struct emu_signal *signal)
{
	signal->position += emu_happens(&signal->random, signal->set.drop_ppm) ? 2 : 1;
}

/* Passes over the samples of conversions that nobody will see. */
void emu_signal_skip(struct emu_signal *signal, u64 samples)
{
	unsigned int i;

	if (!samples)
		return;

	signal->position += samples;
	for (i = 0; i < ARRAY_SIZE(signal->circuits); i++) {
		signal->circuits[i].overshoot_nv = 0;
		signal->circuits[i].settled = false;
	}
}

/* prandom_seed_state() does not mix, so close seeds would give related numbers at first. */
static void emu_seed(struct rnd_state *random, u64 seed, unsigned int stream)
{
	int i;

	prandom_seed_state(random, (seed * 8 + stream + 1) * GOLDEN_RATIO_64);
	for (i = 0; i < 10; i++)
		prandom_u32_state(random);
}

void emu_signal_rewind(struct emu_signal *signal)
{
	unsigned int i;

	signal->position = 0;
	memset(signal->circuits, 0, sizeof(signal->circuits));
	for (i = 0; i < ARRAY_SIZE(signal->circuits); i++)
		emu_seed(&signal->circuits[i].random, signal->set.seed, i);
	emu_seed(&signal->random, signal->set.seed, i);
}

/* Rounds to the nearest code, where @span_uv is @span_codes, and saturates. */
s32 emu_quantise(s64 nanovolts, u32 span_uv, u32 span_codes, s32 min, s32 max)
{
	s64 span_nv = (s64)span_uv * EMU_NV_PER_UV;

	return clamp_t(s64, emu_floor_div(nanovolts * span_codes + span_nv / 2, span_nv), min, max);
}
