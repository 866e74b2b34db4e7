// SPDX-License-Identifier: MIT
/*
 * WAV, and RF64 (EBU Tech 3306) beyond 4 GB. libsndfile would not do here: it cannot write WAV to a
 * pipe, and it reads a truncated file as if it were whole.
 */
#include <math.h>
#include <string.h>
#include <unistd.h>

#include "formats/pcm.h"

#define TAG_PCM 1
#define TAG_FLOAT 3
#define TAG_EXTENSIBLE 0xfffe
#define FMT_SIZE 16
#define FMT_EXTENSIBLE_SIZE 40
#define DS64_SIZE 28
#define SIZE_ELSEWHERE UINT32_MAX

/* So many samples that are not silent show which bits of a word are in use. */
#define TELLING_SAMPLES 4096

/* RIFF, JUNK or ds64, fmt with its cbSize, fact, and the start of data. */
#define HEADER_SIZE (12 + 8 + DS64_SIZE + 8 + FMT_SIZE + 2 + 12 + 8)

struct wav_header {
	uint64_t riff_size;
	uint64_t long_data_size; /* from ds64 */
	bool has_format, is_extensible;
	unsigned int valid_bits;
};

static int parse_format(struct pcm_source *pcm, const unsigned char *fmt, uint64_t size)
{
	const char *name = pcm->source.name;
	unsigned int tag = load_le(fmt, 2), channels = load_le(fmt + 2, 2);
	unsigned int frame_size = load_le(fmt + 12, 2), bits = load_le(fmt + 14, 2);

	if (size < FMT_SIZE)
		return fail("%s is damaged: its fmt chunk is too short", name);
	if (tag == TAG_EXTENSIBLE && size >= FMT_EXTENSIBLE_SIZE)
		tag = load_le(fmt + 24, 2);
	if (tag != TAG_PCM && tag != TAG_FLOAT)
		return fail(
			"%s is compressed (WAV format 0x%x), which ruins folds; save it as PCM or float",
			name, tag);
	if (check_channel_count(name, channels))
		return -1;

	unsigned int bytes = frame_size / channels;

	if (frame_size % channels || bits == 0 || bits > 8 * bytes || bytes > 8 ||
	    (tag == TAG_FLOAT && bytes != 4 && bytes != 8))
		return fail("%s is damaged: %u channels of %u bits do not make frames of %u bytes",
			    name, channels, bits, frame_size);

	/* Integers are left-justified, and full scale is 1. Only 8-bit samples are unsigned. */
	char kind = (char)(tag == TAG_FLOAT ? 'f' : bytes == 1 ? 'u' : 's');

	layout_uniform(&pcm->layout, encoding_of(kind, bytes, false), channels);
	pcm->scale = kind == 'f' ? 1 : ldexp(1, 1 - 8 * (int)bytes);
	pcm->bias = kind == 'u' ? 128 : 0;
	pcm->source.rate = (double)load_le(fmt + 4, 4);
	return 0;
}

static int read_chunk(struct pcm_source *pcm, struct wav_header *header, const unsigned char *id,
		      uint64_t size)
{
	unsigned char body[FMT_EXTENSIBLE_SIZE] = { 0 };
	size_t kept = size < sizeof(body) ? size : sizeof(body);

	if (pcm->input->position + size > MAX_AUDIO_HEADER_SIZE)
		return fail("%s has no samples in its first %d MiB, the limit for a WAV header",
			    pcm->source.name, MAX_AUDIO_HEADER_SIZE >> 20);
	if (input_read_exact(pcm->input, body, kept, "header") ||
	    input_skip(pcm->input, size - kept + size % 2, "header"))
		return -1;
	if (memcmp(id, "ds64", 4) == 0)
		header->long_data_size = load_le(body + 8, 8);
	if (memcmp(id, "fmt ", 4) != 0)
		return 0;
	header->has_format = true;
	header->is_extensible = load_le(body, 2) == TAG_EXTENSIBLE;
	header->valid_bits = load_le(body + (header->is_extensible ? 18 : 14), 2);
	return parse_format(pcm, body, size);
}

/* A program that writes to a pipe cannot know the size, and puts 0 or a huge number there. */
static uint64_t data_size(const struct pcm_source *pcm, const struct wav_header *header,
			  uint64_t stated)
{
	const struct input *input = pcm->input;
	bool last_chunk = header->riff_size + 8 <= input->position + stated + 1;
	bool near_2_gib = stated >= 0x7fff0000 && stated <= 0x80000000;

	if (stated == SIZE_ELSEWHERE)
		return header->long_data_size ? header->long_data_size : PCM_TO_THE_END;
	if ((stated == 0 && (last_chunk || header->riff_size == SIZE_ELSEWHERE)) ||
	    (near_2_gib && last_chunk))
		return PCM_TO_THE_END;

	/* Some recorders let the size wrap around at 4 GiB. */
	if (input->regular && input->size - input->position > UINT32_MAX)
		return stated + ((input->size - input->position - stated) >> 32 << 32);
	return stated;
}

struct bit_use {
	size_t sounding;
	bool low, high, bare_sign;
};

static void watch_bits(struct bit_use *use, const unsigned char *words, size_t size,
		       unsigned int bits)
{
	for (size_t i = 0; i + 4 <= size; i += 4) {
		uint32_t word = load_le(words + i, 4), top = word >> (bits - 1);

		use->sounding += word != 0;
		use->low |= word << bits != 0;
		use->bare_sign |= top == 1;
		use->high |= top > 1 && top != UINT32_MAX >> (bits - 1);
	}
}

/*
 * A sample belongs in the high bits of its word, but ALSA's S24_LE and S20_LE have it in the low ones,
 * and arecord writes them as they are. Where the samples do not tell, a plain header is arecord's.
 */
static int find_sample_bits(struct pcm_source *pcm, const struct wav_header *header, uint64_t size)
{
	struct encoding *encoding = &pcm->layout.elements[0].encoding;
	unsigned int bits = header->valid_bits < 32 ? header->valid_bits : 24;
	struct input *input = pcm->input;
	struct bit_use use = { 0 };
	unsigned char words[16384];

	if (encoding->kind != 's' || encoding->bytes != 4 || bits < 16)
		return 0;
	if (input_peek(input))
		return -1;
	watch_bits(&use, input->peeked, input->peeked_count < size ? input->peeked_count : size,
		   bits);

	off_t start = lseek(input->fd, 0, SEEK_CUR) - (off_t)input->peeked_count;
	ssize_t got = input->regular;

	for (uint64_t at = 0; got > 0 && at < size && use.sounding < TELLING_SAMPLES && !use.high;
	     at += sizeof(words)) {
		got = pread(input->fd, words, size - at < sizeof(words) ? size - at : sizeof(words),
			    start + (off_t)at);
		watch_bits(&use, words, got > 0 ? (size_t)got : 0, bits);
	}
	if (use.high || (use.sounding ? !use.low : header->is_extensible))
		return 0;
	if (header->valid_bits >= 32) {
		if (use.bare_sign)
			warning("%s says 32 bits, but uses only the low 24; if it is S24_LE, save it as S24_3LE or S32_LE",
				input->name);
		return 0;
	}
	note("%s: taking the low %u bits of each 32 for the sample", input->name, bits);
	encoding->bits = bits;
	pcm->scale = ldexp(1, 1 - (int)bits);
	return 0;
}

static int read_header(struct pcm_source *pcm)
{
	const char *name = pcm->source.name;
	unsigned char bytes[12];

	if (input_read_exact(pcm->input, bytes, 12, "header"))
		return -1;
	if (memcmp(bytes + 8, "WAVE", 4) != 0)
		return fail("%s is not a WAV file; --format names its real format", name);
	if (memcmp(bytes, "RIFX", 4) == 0)
		return fail("%s is a big-endian WAV file; save it as an ordinary one", name);

	struct wav_header header = { .riff_size = load_le(bytes + 4, 4) };

	for (;;) {
		if (input_read_exact(pcm->input, bytes, 8, "header"))
			return -1;
		if (memcmp(bytes, "data", 4) == 0)
			break;
		if (read_chunk(pcm, &header, bytes, load_le(bytes + 4, 4)))
			return -1;
	}
	if (!header.has_format)
		return fail("%s is damaged: no fmt chunk comes before its samples", name);

	uint64_t size = data_size(pcm, &header, load_le(bytes + 4, 4));

	return find_sample_bits(pcm, &header, size) ? -1 : pcm_source_start(pcm, size);
}

static struct source *wav_open(const struct file_format *format, struct input *input,
			       const struct input_settings *settings)
{
	struct pcm_source *pcm = pcm_source_new(sizeof(*pcm), input);

	(void)format;
	(void)settings;
	return source_unless(read_header(pcm), &pcm->source);
}

struct wav_sink {
	struct pcm_sink pcm;
	uint32_t rate;
};

static unsigned char *put(unsigned char *at, uint64_t value, unsigned int bytes)
{
	store_le(at, value, bytes);
	return at + bytes;
}

static unsigned char *put_id(unsigned char *at, const char *id)
{
	return mempcpy(at, id, 4);
}

static uint64_t saturated(uint64_t value)
{
	return value < UINT32_MAX ? value : UINT32_MAX;
}

/* The JUNK chunk keeps the place of the ds64 chunk that the file needs if it grows to 4 GB. */
static void make_header(const struct wav_sink *wav, unsigned char *at, bool size_known)
{
	const struct pcm_sink *pcm = &wav->pcm;
	uint64_t data = pcm->frames * pcm->frame_size, riff = data + HEADER_SIZE - 8;
	bool rf64 = riff >= UINT32_MAX, plain = size_known && !rf64;

	at = put(put_id(at, rf64 ? "RF64" : "RIFF"), plain ? riff : SIZE_ELSEWHERE, 4);
	at = put_id(at, "WAVE");
	at = put(put_id(at, rf64 ? "ds64" : "JUNK"), DS64_SIZE, 4);
	at = put(at, rf64 ? riff : 0, 8);
	at = put(at, rf64 ? data : 0, 8);
	at = put(at, rf64 ? pcm->frames : 0, 8);
	at = put(at, 0, 4);
	at = put(put_id(at, "fmt "), FMT_SIZE + 2, 4);
	at = put(at, TAG_FLOAT, 2);
	at = put(at, pcm->shape->channel_count, 2);
	at = put(at, wav->rate, 4);
	at = put(at, saturated((uint64_t)wav->rate * pcm->frame_size), 4);
	at = put(at, pcm->frame_size, 2);
	at = put(at, pcm->encoding.bits, 2);
	at = put(at, 0, 2);
	at = put(put_id(at, "fact"), 4, 4);
	at = put(at, plain ? pcm->frames : SIZE_ELSEWHERE, 4);
	put(put_id(at, "data"), plain ? data : SIZE_ELSEWHERE, 4);
}

static int wav_checkpoint(struct sink *sink)
{
	unsigned char header[HEADER_SIZE];

	make_header((struct wav_sink *)sink, header, true);
	return output_patch(sink->file, 0, header, sizeof(header));
}

/* Always floats, so that nothing beyond +-1 is clipped. */
static struct sink *wav_create(const struct file_format *format, const char *path,
			       const struct source *shape)
{
	struct encoding encoding = encoding_of('f', format == &wav64_format ? 8 : 4, false);
	uint32_t rate = whole_rate(shape, path, "WAV", INT32_MAX);
	struct wav_sink *wav = rate ? pcm_sink_new(sizeof(*wav), path, shape, encoding) : NULL;
	unsigned char header[HEADER_SIZE];

	if (!wav)
		return NULL;
	wav->rate = rate;
	wav->pcm.header_size = HEADER_SIZE;
	wav->pcm.sink.checkpoint = wav_checkpoint;
	make_header(wav, header, false);
	output_write(wav->pcm.sink.file, header, sizeof(header));
	return &wav->pcm.sink;
}

static bool wav_recognises(const struct input *input)
{
	return input_has(input, 0, "RIFF") || input_has(input, 0, "RF64") ||
	       input_has(input, 0, "BW64");
}

const struct file_format wav_format = { "wav",
					"wave rf64 bwf",
					.is_audio = true,
					.recognises = wav_recognises,
					.open = wav_open,
					.create = wav_create };
const struct file_format wav64_format = { "wav-f64", "", .is_audio = true, .open = wav_open,
					  .create = wav_create };
