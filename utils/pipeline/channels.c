// SPDX-License-Identifier: MIT
#include "pipeline/channels.h"

#include "cli/message.h"

int lambda_assign(const struct lambda_setting *setting, const struct source *source,
		  struct findings *findings)
{
	if (setting->count > 1 && setting->count != source->channel_count)
		return fail(
			"--lambda has %u values, but %s has %u channel%s (the decimal mark is a point)",
			setting->count, source->name, source->channel_count,
			source->channel_count == 1 ? "" : "s");
	for (unsigned int i = 0; !setting->fit && i < source->channel_count; i++) {
		struct channel_findings *channel = &findings->channels[i];

		channel->origin = setting->count ? LAMBDA_GIVEN : LAMBDA_FROM_SOURCE;
		channel->lambda = setting->count ? setting->values[setting->count > 1 ? i : 0] :
						   source->channels[i].lambda;
		if (channel->lambda == 0)
			return fail(
				"%s does not say what lambda is; give --lambda L, or --lambda auto to fit it",
				source->name);
	}
	return 0;
}
