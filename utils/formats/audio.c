// SPDX-License-Identifier: MIT
/* The audio containers besides WAV and FLAC, through libsndfile. Full scale is 1. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "formats/format.h"
#include "formats/library.h"

static bool audio_recognises(const struct input *input)
{
	static const char *const magics[] = { "RIFX", "riff.", "caff",	  ".snd",
					      "dns.", "OggS",  "NIST_1A", "Creative Voice File" };

	/* A word at the start of a text proves nothing. */
	for (size_t i = 0; i < ARRAY_SIZE(magics); i++) {
		if (input_has(input, 0, magics[i]) &&
		    (strlen(magics[i]) > 4 || memchr(input->peeked, 0, input->peeked_count)))
			return true;
	}
	return input_has(input, 0, "FORM") &&
	       (input_has(input, 8, "AIF") || input_has(input, 8, "8SVX"));
}

#ifdef SNDFILE_SONAME
#include <sndfile.h>

#define FUNCTIONS(each)                                                                        \
	each(sf_open_fd) each(sf_close) each(sf_readf_double) each(sf_error) each(sf_strerror) \
		each(sf_command)

/* A writer that streams cannot know the size, and states a huge one. */
#define UNKNOWN_SIZE 0x7f000000

static struct {
	FUNCTIONS(LIBRARY_POINTER)
} library;

struct audio_source {
	struct source source;
	struct input *input;
	SNDFILE *file;
};

static int audio_read(struct source *source, struct frames *frames)
{
	SNDFILE *file = ((struct audio_source *)source)->file;

	frames->count = (size_t)library.sf_readf_double(file, frames->samples,
							(sf_count_t)frames->capacity);
	if (library.sf_error(file))
		return fail("%s is truncated or damaged: %s", source->name,
			    library.sf_strerror(file));
	return 0;
}

static void audio_close(struct source *source)
{
	struct audio_source *audio = (struct audio_source *)source;

	if (audio->file)
		library.sf_close(audio->file);
	input_close(audio->input);
	free(audio);
}

/* libsndfile reads a truncated file as if it were whole. Only its log says "N (should be M)". */
static bool is_truncated(SNDFILE *file)
{
	char log[4096] = "";

	library.sf_command(file, SFC_GET_LOG_INFO, log, sizeof(log));
	for (const char *at = log; (at = strstr(at, " (should be ")); at++) {
		const char *space = memrchr(log, ' ', (size_t)(at - log));
		long long stated = strtoll(space ? space : log, NULL, 10);
		long long present = strtoll(at + strlen(" (should be "), NULL, 10);

		if (stated < UNKNOWN_SIZE && present > 64 && stated > present + 8)
			return true;
	}
	return false;
}

static bool is_exact(int subtype)
{
	return (subtype >= SF_FORMAT_PCM_S8 && subtype <= SF_FORMAT_DOUBLE) ||
	       (subtype >= SF_FORMAT_ALAC_16 && subtype <= SF_FORMAT_ALAC_32);
}

static int start(struct audio_source *audio)
{
	static const char *const names[] = { FUNCTIONS(LIBRARY_NAME) NULL };
	struct source *source = &audio->source;
	SF_INFO info = { 0 };

	if (library_load(SNDFILE_SONAME, names, &library, source->name) ||
	    input_make_file(audio->input) || input_seek(audio->input, 0))
		return -1;
	audio->file = library.sf_open_fd(dup(audio->input->fd), SFM_READ, &info, SF_TRUE);
	if (!audio->file)
		return fail("%s is truncated, damaged or not audio: %s", source->name,
			    library.sf_strerror(NULL));
	if (is_truncated(audio->file))
		return fail("%s is truncated: its header promises more samples", source->name);
	if (!is_exact(info.format & SF_FORMAT_SUBMASK))
		warning("%s is compressed with loss, which ruins folds; record PCM or floats",
			source->name);
	source->channel_count = (unsigned int)info.channels;
	source->rate = info.samplerate > 0 ? info.samplerate : 0;
	source->length = info.frames < SF_COUNT_MAX ? (uint64_t)info.frames : 0;
	return check_channel_count(source->name, source->channel_count);
}

static struct source *audio_open(const struct file_format *format, struct input *input,
				 const struct input_settings *settings)
{
	struct audio_source *audio = allocate(1, sizeof(*audio));

	(void)format;
	(void)settings;
	audio->input = input;
	audio->source.name = input->name;
	audio->source.format = UNFOLD_FORMAT_F64;
	audio->source.read = audio_read;
	audio->source.close = audio_close;
	return source_unless(start(audio), &audio->source);
}
#else
static struct source *audio_open(const struct file_format *format, struct input *input,
				 const struct input_settings *settings)
{
	(void)format;
	(void)settings;
	print_error("%s needs libsndfile, and unfold was built without it; save it as WAV or FLAC",
		    input->name);
	input_close(input);
	return NULL;
}
#endif

const struct file_format audio_format = {
	"audio",
	"aif aiff aifc au snd caf w64 voc nist sph ircam sf ogg oga opus mp3",
	.is_audio = true,
	.may_be_text = true,
	.recognises = audio_recognises,
	.open = audio_open
};
