// SPDX-License-Identifier: MIT
#include "formats/source.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/message.h"

void source_copy(struct source *to, const struct source *from)
{
	memcpy(to, from,
	       offsetof(struct source, channels) + from->channel_count * sizeof(struct channel));
	to->rewind = NULL;
}

size_t format_size(enum unfold_format format)
{
	return format == UNFOLD_FORMAT_F64 ? 8 : format == UNFOLD_FORMAT_S16 ? 2 : 4;
}

void samples_to_doubles(double *to, const void *from, enum unfold_format format, size_t first,
			size_t stride, size_t count)
{
	for (size_t i = 0, at = first; i < count; i++, at += stride) {
		if (format == UNFOLD_FORMAT_F32)
			to[i] = ((const float *)from)[at];
		else if (format == UNFOLD_FORMAT_F64)
			to[i] = ((const double *)from)[at];
		else if (format == UNFOLD_FORMAT_S16)
			to[i] = ((const int16_t *)from)[at];
		else
			to[i] = ((const int32_t *)from)[at];
	}
}

const char *channel_label(const struct source *source, unsigned int index, char label[64])
{
	if (source->channels[index].name[0])
		return source->channels[index].name;
	snprintf(label, 64, "channel %u", index + 1);
	return label;
}

const char *channel_subject(const struct source *source, unsigned int index,
			    char subject[SUBJECT_SIZE])
{
	char label[64];

	if (source->channel_count == 1)
		return source->name;
	snprintf(subject, SUBJECT_SIZE, "%s, %s", source->name,
		 channel_label(source, index, label));
	return subject;
}

void frames_allocate(struct frames *frames, const struct source *source, size_t capacity,
		     bool with_folds)
{
	size_t samples = capacity * source->channel_count;

	*frames = (struct frames){
		.samples = allocate_buffer(samples, format_size(source->format)),
		.folds = with_folds ? allocate(samples, sizeof(int32_t)) : NULL,
		.capacity = capacity,
	};
}

void frames_free(struct frames *frames)
{
	free(frames->samples);
	free(frames->folds);
}

int source_read(struct source *source, struct frames *frames)
{
	*frames = (struct frames){
		.samples = frames->samples,
		.folds = frames->folds,
		.capacity = frames->capacity,
	};
	if (source->read(source, frames) == 0)
		return 0;
	frames->count = 0;
	return -1;
}

int refuse_empty(const struct source *source)
{
	return fail("%s is empty: it has no samples", source->name);
}

int refuse_sample(const struct source *source, unsigned int channel, uint64_t index, double value)
{
	const char *problem =
		isnan(value) ? "not a finite number" MISSING_ADVICE :
		isinf(value) ? "not a finite number" :
			       "over 2^30 fold steps from zero; check lambda and the format";
	char subject[SUBJECT_SIZE];

	return fail("%s: sample %" PRIu64 " is %g, which is %s",
		    channel_subject(source, channel, subject), index,
		    isnan(value) ? fabs(value) : value, problem);
}
