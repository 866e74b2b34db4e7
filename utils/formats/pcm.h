/* SPDX-License-Identifier: MIT */
/* Reads and writes frames of binary samples: the body of raw, WAV, NumPy and SigMF files. */
#ifndef FORMATS_PCM_H
#define FORMATS_PCM_H

#include "formats/encoding.h"
#include "formats/format.h"

#define PCM_TO_THE_END UINT64_MAX

struct pcm_source {
	struct source source;
	struct input *input;
	struct layout layout;
	double scale, bias; /* sample = (stored - bias) * scale */
	uint64_t unread; /* bytes that the header promises, or PCM_TO_THE_END */
	bool native; /* the stored bytes are the samples */
	unsigned char *stored;
	size_t held; /* bytes in `stored` that were read but not given out */

	const struct element *counter;
	bool counting;
	uint64_t next_count;
};

/* Allocates a source of `size` bytes that takes over the input. Set the layout, then start. */
void *pcm_source_new(size_t size, struct input *input);

/* The samples are the next `bytes` bytes. Fails at once if a regular file cannot hold them. */
int pcm_source_start(struct pcm_source *pcm, uint64_t bytes);

int pcm_source_read(struct source *source, struct frames *frames);
void pcm_source_close(struct source *source);

struct pcm_sink {
	struct sink sink;
	const struct source *shape;
	struct encoding encoding;
	bool native;
	size_t frame_size, header_size;
	uint64_t frames;
};

/* Allocates a sink of `size` bytes. A format with a header writes it and sets header_size. */
void *pcm_sink_new(size_t size, const char *path, const struct source *shape,
		   struct encoding encoding);

#endif
