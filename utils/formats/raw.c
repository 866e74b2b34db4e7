// SPDX-License-Identifier: MIT
/* Samples with no header: the raw formats, and what iio_readdev writes. */
#include "formats/pcm.h"

struct source *raw_open(const struct file_format *format, struct input *input,
			const struct input_settings *settings)
{
	struct pcm_source *pcm = pcm_source_new(sizeof(*pcm), input);
	const char *types = settings->scan_type ? settings->scan_type : format->raw_type;
	const char *problem = layout_parse(&pcm->layout, types, settings->channels);

	return source_unless(problem ? fail("%s: %s", types, problem) :
				       pcm_source_start(pcm, PCM_TO_THE_END),
			     &pcm->source);
}

struct sink *raw_create(const struct file_format *format, const char *path,
			const struct source *shape)
{
	struct layout layout;

	layout_parse(&layout, format->raw_type, 0);
	return pcm_sink_new(sizeof(struct pcm_sink), path, shape, layout.elements[0].encoding);
}
