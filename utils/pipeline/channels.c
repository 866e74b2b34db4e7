// SPDX-License-Identifier: MIT
#include "pipeline/channels.h"

#include <math.h>

#include "cli/message.h"

/* Thresholds that differ by less than this share are one number, rounded in two ways. */
#define SAME_LAMBDA 1e-6

_Static_assert(MAX_LAMBDAS >= MAX_CHANNELS, "--lambda must hold a value for each channel");

unsigned int output_count(const struct source *source)
{
	unsigned int count = 0;

	for (unsigned int i = 0; i < source->channel_count; i++)
		count += !source->channels[i].is_partner;
	return count;
}

int combine_channels(struct source *source)
{
	if (output_count(source) < source->channel_count)
		return 0;
	if (source->is_complex)
		return fail(
			"--combine joins two converters on one input, but the channels of %s are I and Q",
			source->name);
	if (source->channel_count % 2)
		return fail(
			"--combine joins channels in pairs, but %s has an odd number of them: %u; choose them with --columns, or for raw samples give --channels",
			source->name, source->channel_count);
	for (unsigned int i = 1; i < source->channel_count; i += 2)
		source->channels[i].is_partner = true;
	return 0;
}

void separate_channels(struct source *source, enum unfold_method method)
{
	if (output_count(source) < source->channel_count)
		note("%s has channels that share an input, but the method %s recovers each alone",
		     source->name, unfold_method_name(method));
	for (unsigned int i = 0; i < source->channel_count; i++)
		source->channels[i].is_partner = false;
}

/* One value serves every channel, and two serve every pair. */
static int check_count(const struct lambda_setting *setting, const struct source *source)
{
	bool all_paired = 2 * output_count(source) == source->channel_count;

	if (setting->plain_partners && output_count(source) == source->channel_count)
		return fail("--lambda none is for a partner that does not fold; give --combine");
	if (setting->count <= 1 || setting->count == source->channel_count ||
	    (setting->count == 2 && all_paired))
		return 0;
	return fail("--lambda has %u values, but %s has %u channel%s (the decimal mark is a point)",
		    setting->count, source->name, source->channel_count,
		    source->channel_count == 1 ? "" : "s");
}

static int assign_channel(const struct lambda_setting *setting, const struct source *source,
			  unsigned int index, struct channel_findings *channel)
{
	char label[64];

	channel->origin = setting->count ? LAMBDA_GIVEN : LAMBDA_FROM_SOURCE;
	channel->lambda = setting->count ? setting->values[index % setting->count] :
					   source->channels[index].lambda;
	if (channel->lambda != 0 || channel->is_partner)
		return 0;
	if (setting->count)
		return fail(
			"--lambda none is for the second channel of a pair, which %s is not; give --combine, and put the channel that folds first",
			channel_label(source, index, label));
	return fail("%s does not say what lambda is; give --lambda L, or --lambda auto to fit it",
		    source->name);
}

static bool thresholds_are_equal(const struct channel_findings *first)
{
	double ratio = first[1].lambda / fabs(first->partner.gain) / first->lambda;

	return first->partner.kind == UNFOLD_PARTNER_FOLDING && fabs(ratio - 1) < SAME_LAMBDA;
}

static int assign_partner(const struct lambda_setting *setting, const struct source *source,
			  unsigned int index, struct channel_findings *first)
{
	bool plain = setting->fit ? setting->plain_partners : first[1].lambda == 0;
	double gain = source->channels[index].partner_gain;
	char label[64], other[64];

	first->partner.kind = plain ? UNFOLD_PARTNER_PLAIN : UNFOLD_PARTNER_FOLDING;
	first->partner.gain = gain != 0 ? gain : 1;
	if (plain)
		first[1].origin = LAMBDA_NO_FOLDS;
	if (setting->fit || !thresholds_are_equal(first))
		return 0;
	return fail(
		"%s and %s have equal thresholds, so the second tells nothing new; a pair needs two that differ: give --lambda A,B, or A,none, or auto",
		channel_label(source, index - 1, label), channel_label(source, index, other));
}

int lambda_assign(const struct lambda_setting *setting, const struct source *source,
		  struct findings *findings)
{
	findings->channel_count = source->channel_count;
	if (check_count(setting, source))
		return -1;
	for (unsigned int i = 0; i < source->channel_count; i++) {
		struct channel_findings *channel = &findings->channels[i];

		channel->is_partner = source->channels[i].is_partner;
		if ((!setting->fit && assign_channel(setting, source, i, channel)) ||
		    (channel->is_partner && assign_partner(setting, source, i, channel - 1)))
			return -1;
	}
	return 0;
}

struct unfold_options channel_options(const struct unfold_options *common,
				      const struct findings *findings, unsigned int index)
{
	const struct channel_findings *channel = &findings->channels[index];
	struct unfold_options options = *common;

	options.lambda = channel->lambda;
	options.level_steps = channel->level_steps;
	options.partner = channel->partner.kind;
	if (options.partner != UNFOLD_PARTNER_NONE) {
		options.partner_lambda = channel[1].lambda;
		options.partner_gain = channel->partner.gain;
		options.partner_offset = channel->partner.offset;
		options.partner_skew = channel->partner.skew;
	}
	return options;
}

struct source *output_shape(const struct source *source)
{
	struct source *shape = allocate(1, sizeof(*shape));

	source_copy(shape, source);
	shape->channel_count = 0;
	for (unsigned int i = 0; i < source->channel_count; i++) {
		if (source->channels[i].is_partner)
			continue;
		shape->channels[shape->channel_count] = source->channels[i];
		shape->channels[shape->channel_count++].lambda = 0;
	}
	return shape;
}
