// SPDX-License-Identifier: MIT
/* FLAC, through libFLAC. Full scale is 1, and nothing beyond it can be stored. */
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include <FLAC/stream_decoder.h>
#include <FLAC/stream_encoder.h>

#include "cli/signals.h"
#include "formats/format.h"

#define OUTPUT_BITS 24
#define FULL_SCALE (1 << (OUTPUT_BITS - 1))
#define HIGHEST_RATE 655350
#define ENCODE_FRAMES 1024

struct flac_source {
	struct source source;
	struct input *input;
	FLAC__StreamDecoder *decoder;
	double *block;
	size_t block_frames, given;
	uint64_t decoded;
	bool failed;
};

static void refuse(struct flac_source *flac, const char *problem)
{
	if (!flac->failed)
		print_error("%s %s", flac->source.name, problem);
	flac->failed = true;
}

static FLAC__StreamDecoderReadStatus on_read(const FLAC__StreamDecoder *decoder, FLAC__byte *bytes,
					     size_t *size, void *user)
{
	struct flac_source *flac = user;

	(void)decoder;
	if (flac->decoded == 0 && flac->input->position > MAX_AUDIO_HEADER_SIZE)
		refuse(flac, "has no samples in its first 16 MiB, the limit for a FLAC header");

	ssize_t got = flac->failed ? -1 : input_read_some(flac->input, bytes, *size);

	flac->failed = got < 0;
	*size = got > 0 ? (size_t)got : 0;
	if (got < 0)
		return FLAC__STREAM_DECODER_READ_STATUS_ABORT;
	return got ? FLAC__STREAM_DECODER_READ_STATUS_CONTINUE :
		     FLAC__STREAM_DECODER_READ_STATUS_END_OF_STREAM;
}

static FLAC__StreamDecoderWriteStatus on_frame(const FLAC__StreamDecoder *decoder,
					       const FLAC__Frame *frame,
					       const FLAC__int32 *const codes[], void *user)
{
	struct flac_source *flac = user;
	unsigned int channels = flac->source.channel_count;
	double scale = ldexp(1, 1 - (int)frame->header.bits_per_sample);

	(void)decoder;
	if (frame->header.channels != channels)
		refuse(flac, "is damaged: its number of channels changes");
	if (flac->failed)
		return FLAC__STREAM_DECODER_WRITE_STATUS_ABORT;
	for (size_t i = 0; i < frame->header.blocksize; i++) {
		for (unsigned int channel = 0; channel < channels; channel++)
			flac->block[i * channels + channel] = scale * codes[channel][i];
	}
	flac->block_frames = frame->header.blocksize;
	flac->decoded += frame->header.blocksize;
	return FLAC__STREAM_DECODER_WRITE_STATUS_CONTINUE;
}

static void on_metadata(const FLAC__StreamDecoder *decoder, const FLAC__StreamMetadata *metadata,
			void *user)
{
	struct flac_source *flac = user;

	(void)decoder;
	if (metadata->type != FLAC__METADATA_TYPE_STREAMINFO || flac->block)
		return;
	flac->source.channel_count = metadata->data.stream_info.channels;
	flac->source.rate = metadata->data.stream_info.sample_rate;
	flac->source.length = metadata->data.stream_info.total_samples;
	flac->block = allocate((size_t)(FLAC__MAX_BLOCK_SIZE + 1) * flac->source.channel_count,
			       sizeof(double));
}

static void on_error(const FLAC__StreamDecoder *decoder, FLAC__StreamDecoderErrorStatus status,
		     void *user)
{
	struct flac_source *flac = user;

	(void)decoder;
	(void)status;
	refuse(flac, flac->block ? "is truncated or damaged: a FLAC frame fails its checks" :
				   "is not a FLAC file; --format names its real format");
}

static bool has_ended(const struct flac_source *flac)
{
	/* Tags may follow the last frame. */
	return (flac->source.length && flac->decoded >= flac->source.length) ||
	       FLAC__stream_decoder_get_state(flac->decoder) == FLAC__STREAM_DECODER_END_OF_STREAM;
}

static void decode_block(struct flac_source *flac)
{
	flac->given = flac->block_frames = 0;
	while (!flac->block_frames && !flac->failed && !has_ended(flac)) {
		if (!FLAC__stream_decoder_process_single(flac->decoder) && !has_ended(flac))
			refuse(flac, "is truncated or damaged");
	}
	if (!flac->block_frames && flac->decoded < flac->source.length && !stop_requested())
		refuse(flac, "is truncated: it has fewer samples than its header promises");
}

static int flac_read(struct source *source, struct frames *frames)
{
	struct flac_source *flac = (struct flac_source *)source;

	if (flac->given == flac->block_frames)
		decode_block(flac);
	if (flac->failed)
		return -1;

	size_t left = flac->block_frames - flac->given;

	frames->count = left < frames->capacity ? left : frames->capacity;
	memcpy(frames->samples, flac->block + flac->given * source->channel_count,
	       frames->count * source->channel_count * sizeof(double));
	flac->given += frames->count;
	return 0;
}

static void flac_close(struct source *source)
{
	struct flac_source *flac = (struct flac_source *)source;

	FLAC__stream_decoder_delete(flac->decoder);
	input_close(flac->input);
	free(flac->block);
	free(flac);
}

static struct source *flac_open(const struct file_format *format, struct input *input,
				const struct input_settings *settings)
{
	struct flac_source *flac = allocate(1, sizeof(*flac));

	(void)format;
	(void)settings;
	flac->source.name = input->name;
	flac->source.format = UNFOLD_FORMAT_F64;
	flac->source.may_block = !input->regular;
	flac->source.read = flac_read;
	flac->source.close = flac_close;
	flac->input = input;
	flac->decoder = FLAC__stream_decoder_new();
	if (!flac->decoder ||
	    FLAC__stream_decoder_init_stream(flac->decoder, on_read, NULL, NULL, NULL, NULL,
					     on_frame, on_metadata, on_error, flac))
		refuse(flac, "cannot be decoded: out of memory");
	else if (!FLAC__stream_decoder_process_until_end_of_metadata(flac->decoder) || !flac->block)
		refuse(flac, "is truncated or is not FLAC: it has no whole header");
	return source_unless(flac->failed, &flac->source);
}

struct flac_sink {
	struct sink sink;
	FLAC__StreamEncoder *encoder;
	unsigned int channels;
	uint64_t frames;
	uint64_t position, size; /* the encoder goes back at the end, to complete the header */
	uint64_t whole_size; /* bytes that are known to be whole FLAC frames in the file */
	bool discarding;
};

static FLAC__StreamEncoderWriteStatus on_write(const FLAC__StreamEncoder *encoder,
					       const FLAC__byte bytes[], size_t size,
					       uint32_t samples, uint32_t frame, void *user)
{
	struct flac_sink *flac = user;
	struct output *file = flac->sink.file;

	(void)encoder;
	(void)samples;
	(void)frame;
	if (flac->discarding ||
	    (flac->position < flac->size ? output_patch(file, flac->position, bytes, size) :
					   output_write(file, bytes, size)))
		return FLAC__STREAM_ENCODER_WRITE_STATUS_FATAL_ERROR;
	flac->position += size;
	flac->size = flac->position > flac->size ? flac->position : flac->size;
	return FLAC__STREAM_ENCODER_WRITE_STATUS_OK;
}

static FLAC__StreamEncoderSeekStatus on_seek(const FLAC__StreamEncoder *encoder,
					     FLAC__uint64 offset, void *user)
{
	(void)encoder;
	((struct flac_sink *)user)->position = offset;
	return FLAC__STREAM_ENCODER_SEEK_STATUS_OK;
}

static FLAC__StreamEncoderTellStatus on_tell(const FLAC__StreamEncoder *encoder,
					     FLAC__uint64 *offset, void *user)
{
	(void)encoder;
	*offset = ((struct flac_sink *)user)->position;
	return FLAC__STREAM_ENCODER_TELL_STATUS_OK;
}

/* An error of the file has been reported already. */
static int encoder_error(const struct flac_sink *flac)
{
	if (output_flush(flac->sink.file))
		return -1;
	return fail("cannot write %s: %s", output_name(flac->sink.file),
		    FLAC__stream_encoder_get_resolved_state_string(flac->encoder));
}

static int flac_write(struct sink *sink, const void *frames, size_t count)
{
	struct flac_sink *flac = (struct flac_sink *)sink;
	FLAC__int32 codes[ENCODE_FRAMES * FLAC__MAX_CHANNELS];
	const double *sample = frames;

	for (size_t piece; count; count -= piece, flac->frames += piece) {
		piece = count < ENCODE_FRAMES ? count : ENCODE_FRAMES;
		for (size_t i = 0; i < piece * flac->channels; i++, sample++) {
			if (isnan(*sample))
				return refuse_missing_sample(sink,
							     flac->frames + i / flac->channels);
			if (fabs(*sample) > 1)
				return fail(
					"%s: sample %" PRIu64
					" is %g, and FLAC would clip it at +-1; write WAV, or scale it with --gain",
					output_name(sink->file), flac->frames + i / flac->channels,
					*sample);
			codes[i] = (FLAC__int32)fmin(rint(*sample * FULL_SCALE), FULL_SCALE - 1);
		}
		if (!FLAC__stream_encoder_process_interleaved(flac->encoder, codes,
							      (uint32_t)piece))
			return encoder_error(flac);
	}
	return 0;
}

static int flac_checkpoint(struct sink *sink)
{
	struct flac_sink *flac = (struct flac_sink *)sink;

	if (output_flush(sink->file))
		return -1;
	flac->whole_size = output_size(sink->file);
	return 0;
}

static int flac_finish(struct sink *sink, const struct channel_spans *spans)
{
	struct flac_sink *flac = (struct flac_sink *)sink;

	(void)spans;
	return FLAC__stream_encoder_finish(flac->encoder) ? 0 : encoder_error(flac);
}

/* A header that gives no length is valid, so after a write error whole frames are enough. */
static int flac_salvage(struct sink *sink)
{
	struct flac_sink *flac = (struct flac_sink *)sink;

	if (flac->frames && output_flush(sink->file) == 0)
		return flac_finish(sink, NULL);
	return flac->whole_size ? output_truncate(sink->file, flac->whole_size) : -1;
}

static void flac_release(struct sink *sink)
{
	struct flac_sink *flac = (struct flac_sink *)sink;

	flac->discarding = true;
	FLAC__stream_encoder_delete(flac->encoder);
}

static bool start_encoder(struct flac_sink *flac, uint32_t rate)
{
	bool seekable = output_can_patch(flac->sink.file);

	return flac->encoder && FLAC__stream_encoder_set_channels(flac->encoder, flac->channels) &&
	       FLAC__stream_encoder_set_bits_per_sample(flac->encoder, OUTPUT_BITS) &&
	       FLAC__stream_encoder_set_sample_rate(flac->encoder, rate) &&
	       FLAC__stream_encoder_set_streamable_subset(flac->encoder, false) &&
	       FLAC__stream_encoder_init_stream(flac->encoder, on_write, seekable ? on_seek : NULL,
						seekable ? on_tell : NULL, NULL, flac) == 0;
}

static struct sink *flac_create(const struct file_format *format, const char *path,
				const struct source *shape)
{
	(void)format;
	if (shape->channel_count > FLAC__MAX_CHANNELS) {
		print_error("%s: FLAC holds at most %u channels, not %u; write WAV", path,
			    FLAC__MAX_CHANNELS, shape->channel_count);
		return NULL;
	}

	uint32_t rate = whole_rate(shape, path, "FLAC", HIGHEST_RATE);
	struct flac_sink *flac = rate ? sink_new(sizeof(*flac), path) : NULL;

	if (!flac)
		return NULL;
	flac->channels = shape->channel_count;
	flac->sink.format = UNFOLD_FORMAT_F64;
	flac->sink.bounded = true;
	flac->sink.write = flac_write;
	flac->sink.checkpoint = flac_checkpoint;
	flac->sink.salvage = flac_salvage;
	flac->sink.finish = flac_finish;
	flac->sink.release = flac_release;
	flac->encoder = FLAC__stream_encoder_new();
	if (start_encoder(flac, rate))
		return &flac->sink;
	print_error("cannot start the FLAC encoder for %s", path);
	sink_close(&flac->sink);
	return NULL;
}

static bool flac_recognises(const struct input *input)
{
	return input_has(input, 0, "fLaC");
}

const struct file_format flac_format = { "flac",
					 "",
					 .is_audio = true,
					 .recognises = flac_recognises,
					 .open = flac_open,
					 .create = flac_create };
