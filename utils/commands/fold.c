// SPDX-License-Identifier: MIT
/* unfold fold */
#include <math.h>
#include <stdlib.h>

#include "commands/batch.h"
#include "commands/circuit.h"
#include "commands/commands.h"
#include "commands/splitter.h"
#include "pipeline/channels.h"
#include "pipeline/destination.h"
#include "pipeline/replay.h"

#define BLOCK_SAMPLES 16384
#define MOST_STEPS 0x1p28

/* Each channel has the random stream of its index, and the drops have this one. */
#define DROP_STREAM 64

struct fold_settings {
	struct input_settings input;
	struct output_settings output;
	struct lambda_setting lambda;
	struct flaws flaws;
	double headroom, noise, snr_db, drop_rate;
	double partner_gain, partner_offset, partner_skew;
	unsigned int drop_length, count_bits;
	uint64_t seed;
};

struct folder {
	const struct fold_settings *settings;
	struct source *source;
	struct source *splitter; /* or NULL; with it, the odd channels are partners */
	struct source *replays[2]; /* one for each measuring pass */
	struct source shape; /* of the output */
	struct findings findings;
	struct destination destination;
	struct amplifier amplifier;
	struct circuit circuits[MAX_CHANNELS];
	double scales[MAX_CHANNELS]; /* of the input */
	double measured[MAX_CHANNELS];
	struct random drops;
	unsigned int dropping;

	struct frames block;
	uint64_t position;
	double values[BLOCK_SAMPLES];
	float floats[BLOCK_SAMPLES];
	int32_t counts[BLOCK_SAMPLES];
};

static const struct command_help help = {
	"fold",
	"INPUT... -o OUTPUT --lambda L [OPTION...]",
	"Simulates a modulo ADC: folds a signal into +-lambda, and adds the flaws asked\n"
	"for. Formats and several inputs work as in 'unfold recover'.",
	"  unfold fold speech.wav -o folded.wav --lambda 0.25 --headroom 8 --bits 12\n"
	"  unfold fold tone.f32 -o rough.csv --lambda 1 --hysteresis 0.05 --snr 40\n"
	"  unfold fold slow.f32 -o scope.csv --lambda 1 --settling 20 --ringing 0.4\n"
	"  unfold fold drum.wav -o pair.wav --lambda 0.5,0.48 --headroom 20",
};

#define FIELD(member) .offset = offsetof(struct fold_settings, member)

static const struct option_spec converter_options[] = {
	{ "lambda", 'l', "L",
	  "the fold threshold; L1,L2,... gives one for each channel, or two to make it a pair (none: the partner does not fold)",
	  option_lambda, FIELD(lambda) },
	{ "headroom", 0, "H", "first scale each channel so that its peak is H times lambda",
	  option_real, FIELD(headroom), 1e-6, 1e7 },
	{ "bits", 'b', "B", "quantise in steps of 2 lambda / 2^B", option_unsigned,
	  FIELD(flaws.bits), 1, 30 },
	{ "snr", 0, "DB", "add Gaussian noise, this far below the power of the folded signal",
	  option_real, FIELD(snr_db), -40, 300 },
	{ "noise", 0, "RMS", "add Gaussian noise of this size", option_real, FIELD(noise), 0,
	  1e30 },
	{ "seed", 0, "N", "of everything random (default 1)", option_count, FIELD(seed), 0,
	  0x1p53 },
	{ "count-bits", 0, "N", "keep only N bits of each count in --save-counts", option_unsigned,
	  FIELD(count_bits), 1, 31 },
	{ 0 },
};

static const struct option_spec flaw_options[] = {
	{ "hysteresis", 0, "X", "make the step smaller than 2 lambda by the fraction X",
	  option_real, FIELD(flaws.hysteresis), 0, 0.5 },
	{ "asymmetry", 0, "X", "make the step of a falling signal larger by the fraction X",
	  option_real, FIELD(flaws.asymmetry), -0.2, 0.2 },
	{ "off-centre", 0, "X", "move the folded range by X times lambda", option_real,
	  FIELD(flaws.centre), -1000, 1000 },
	{ "overshoot", 0, "X", "overshoot after a fold by X times the step", option_real,
	  FIELD(flaws.overshoot), 0, 1 },
	{ "settling", 0, "N", "make a fold take N samples, from 5% of its way to within 5%",
	  option_real, FIELD(flaws.settling), 0, 1e6 },
	{ "ringing", 0, "X", "let a slow fold ring, with a damping of 1 - X", option_real,
	  FIELD(flaws.ringing), 0, 0.95 },
	{ "chatter", 0, "X", "give the comparators rms noise of X times lambda", option_real,
	  FIELD(flaws.chatter), 0, 0.5 },
	{ "mid-fold", 0, "P", "catch a fold half-way with probability P", option_real,
	  FIELD(flaws.mid_fold), 0, 1 },
	{ "outliers", 0, "P", "give a sample a random value with probability P", option_real,
	  FIELD(flaws.outliers), 0, 1 },
	{ "drops", 0, "P", "drop samples, unmarked, starting at each with probability P",
	  option_real, FIELD(drop_rate), 0, 0.5 },
	{ "drop-length", 0, "N", "samples dropped each time (default 1)", option_unsigned,
	  FIELD(drop_length), 1, 1e9 },
	{ "unsigned", 0, NULL,
	  "write unsigned codes: zero becomes 2^B and lambda 2^(B-1); needs --bits", option_flag,
	  FIELD(flaws.codes) },
	{ 0 },
};

static const struct option_spec pair_options[] = {
	{ "partner-gain", 0, "G", "the partner sees G times the input (default 1)", option_real,
	  FIELD(partner_gain), -1e6, 1e6 },
	{ "partner-offset", 0, "X", "and X more, before it folds", option_real,
	  FIELD(partner_offset), -1e30, 1e30 },
	{ "partner-skew", 0, "S", "it samples S sample periods after the first channel",
	  option_real, FIELD(partner_skew), -1, 1 },
	{ 0 },
};

static bool is_partner(const struct folder *folder, unsigned int channel)
{
	return folder->splitter && channel % 2;
}

/* Reads the next block into folder->values, scaled. */
static int read_values(struct folder *folder)
{
	struct source *source = folder->source;
	size_t channels = source->channel_count;

	folder->position += folder->block.count;
	progress_show(source->name, folder->position, source->length);
	if (source_read(source, &folder->block))
		return -1;
	if (folder->position + folder->block.count == 0)
		return refuse_empty(source);
	samples_to_doubles(folder->values, folder->block.samples, source->format, 0, 1,
			   folder->block.count * channels);
	for (size_t frame = 0; frame < folder->block.count; frame++) {
		for (unsigned int i = 0; i < channels; i++) {
			double *value = &folder->values[frame * channels + i];

			if (!isfinite(*value))
				return refuse_sample(source, i, folder->position + frame, *value);
			*value *= folder->scales[i];
			if (is_partner(folder, i))
				*value = *value * folder->settings->partner_gain +
					 folder->settings->partner_offset;
		}
	}
	return 0;
}

enum measure {
	MEASURE_PEAK,
	MEASURE_FOLDED_ENERGY,
};

/* Makes a pass over the input. Returns the number of frames, or 0 on failure. */
static uint64_t measure(struct folder *folder, enum measure what)
{
	unsigned int channels = folder->source->channel_count;

	folder->source = folder->replays[what] = replay_new(folder->source, false);
	for (unsigned int i = 0; i < channels; i++)
		folder->measured[i] = 0;
	do {
		if (read_values(folder))
			return 0;
		for (size_t i = 0; i < folder->block.count * channels; i++) {
			double *sum = &folder->measured[i % channels], value = folder->values[i];
			const struct circuit *circuit = &folder->circuits[i % channels];

			if (what == MEASURE_PEAK)
				*sum = fmax(*sum, fabs(value));
			else
				*sum += pow(circuit->plain ? value :
							     fold_ideally(value, circuit->lambda),
					    2);
		}
	} while (folder->block.count);

	uint64_t frames = folder->position;

	folder->position = 0;
	return replay_rewind(folder->source) ? 0 : frames;
}

static int set_levels(struct folder *folder)
{
	const struct fold_settings *settings = folder->settings;
	unsigned int channels = folder->source->channel_count;

	if (settings->headroom != 0) {
		if (!measure(folder, MEASURE_PEAK))
			return -1;
		for (unsigned int i = 0; i < channels; i++) {
			if (is_partner(folder, i))
				folder->scales[i] = folder->scales[i - 1];
			else if (isnormal(folder->measured[i]))
				folder->scales[i] = settings->headroom *
						    folder->circuits[i].lambda /
						    folder->measured[i];
		}
	}
	if (isnan(settings->snr_db))
		return 0;

	uint64_t frames = measure(folder, MEASURE_FOLDED_ENERGY);

	for (unsigned int i = 0; frames && i < channels; i++)
		folder->circuits[i].noise = sqrt(folder->measured[i] / (double)frames) *
					    pow(10, -settings->snr_db / 20);
	return frames ? 0 : -1;
}

static bool is_dropped(struct folder *folder)
{
	const struct fold_settings *settings = folder->settings;

	if (!folder->dropping && settings->drop_rate != 0 &&
	    random_uniform(&folder->drops) < settings->drop_rate)
		folder->dropping = settings->drop_length;
	if (!folder->dropping)
		return false;
	folder->dropping--;
	return true;
}

/* The circuit goes on folding while the converter drops its samples. */
static int fold_block(struct folder *folder)
{
	unsigned int channels = folder->source->channel_count, bits = folder->settings->count_bits;
	bool single = folder->destination.samples->format == UNFOLD_FORMAT_F32;
	size_t kept = 0;

	for (size_t frame = 0; frame < folder->block.count; frame++) {
		for (unsigned int i = 0; i < channels; i++) {
			struct circuit *circuit = &folder->circuits[i];
			double input = folder->values[frame * channels + i];
			size_t to = kept * channels + i;

			if (!(fabs(input - circuit->drift) <= MOST_STEPS * circuit->lambda))
				return fail("%s: a sample of %g is over 2^28 times lambda",
					    folder->source->name, input);
			folder->values[to] = circuit_convert(circuit, input);
			folder->floats[to] = (float)folder->values[to];
			folder->counts[to] = bits ? circuit->count & (int32_t)((1U << bits) - 1) :
						    circuit->count;
		}
		kept += !is_dropped(folder);
	}
	if (folder->block.after_gap)
		destination_gap(&folder->destination, folder->block.lost);
	return destination_write(&folder->destination,
				 single ? (void *)folder->floats : folder->values, folder->counts,
				 kept);
}

static int open_destination(struct folder *folder, struct source *shape)
{
	const struct fold_settings *settings = folder->settings;

	source_copy(shape, folder->source);
	for (unsigned int i = 0; i < shape->channel_count; i++) {
		struct channel *channel = &shape->channels[i];

		channel->lambda = folder->circuits[i].lambda;
		if (settings->flaws.codes) {
			channel->lambda = ldexp(1, (int)settings->flaws.bits - 1);
			channel->unit[0] = '\0';
		}
		if (destination_check_resolution(&settings->output, channel->lambda))
			return -1;
		channel->lambda *= folder->circuits[i].plain ? 0 : 1 - settings->flaws.hysteresis;
	}
	if (settings->drop_rate != 0) {
		shape->length = 0;
		shape->times = NULL;
	}
	return destination_open(&folder->destination, &settings->output, shape);
}

static int fold_source(struct folder *folder)
{
	const struct fold_settings *settings = folder->settings;
	unsigned int channels = folder->source->channel_count;

	frames_allocate(&folder->block, folder->source, BLOCK_SAMPLES / channels, false);
	folder->drops = random_new(settings->seed, DROP_STREAM);
	folder->amplifier = amplifier_new(&settings->flaws);
	for (unsigned int i = 0; i < channels; i++) {
		bool plain = folder->findings.channels[i].lambda == 0;

		folder->scales[i] = 1;
		folder->circuits[i] = (struct circuit){
			.flaws = &settings->flaws,
			.amplifier = &folder->amplifier,
			.lambda = folder->findings.channels[i - plain].lambda,
			.plain = plain,
			.noise = settings->noise,
			.random = random_new(settings->seed, i < DROP_STREAM ? i : i + 1),
		};
	}
	if (open_destination(folder, &folder->shape) || set_levels(folder))
		return -1;
	do {
		if (read_values(folder) || fold_block(folder))
			return -1;
	} while (folder->block.count);
	progress_clear();
	if (destination_finish(&folder->destination, NULL))
		return -1;
	return destination_publish(&folder->destination);
}

/* Two thresholds for each channel make a pair of it. */
static int assign_thresholds(struct folder *folder)
{
	const struct fold_settings *settings = folder->settings;
	const struct lambda_setting *lambda = &settings->lambda;

	if (lambda->count != 2 * folder->source->channel_count || lambda->count > MAX_CHANNELS) {
		if (settings->partner_gain != 1 || settings->partner_offset != 0 ||
		    settings->partner_skew != 0)
			return fail(
				"a partner needs a threshold of its own: give --lambda two values for each channel of %s",
				folder->source->name);
		for (unsigned int i = 0; i < folder->source->channel_count; i++)
			folder->source->channels[i].is_partner = false;
		return lambda_assign(lambda, folder->source, &folder->findings);
	}
	for (unsigned int i = 0; i < lambda->count; i++) {
		if (lambda->values[i] == 0 && (i % 2 == 0 || settings->flaws.codes))
			return fail(
				"only the second channel of a pair can have a lambda of none, and not with --unsigned");
		folder->findings.channels[i].lambda = lambda->values[i];
	}
	folder->source = folder->splitter = splitter_new(folder->source, settings->partner_skew);
	return 0;
}

static enum exit_status fold_file(void *context, const char *path)
{
	struct fold_settings *settings = context;
	const struct file_format *format;
	struct source *source = source_open_file(path, &settings->input, &format);

	if (!source)
		return STATUS_FAILED;

	struct folder *folder = allocate(1, sizeof(*folder));
	enum exit_status status = STATUS_USAGE;

	settings->output.fallback = stream_format(format);
	folder->settings = settings;
	folder->source = source;
	if (assign_thresholds(folder) == 0)
		status = fold_source(folder) ? STATUS_FAILED : STATUS_DONE;
	for (size_t i = 0; i < ARRAY_SIZE(folder->replays); i++) {
		if (folder->replays[i])
			folder->replays[i]->close(folder->replays[i]);
	}
	if (folder->splitter)
		folder->splitter->close(folder->splitter);
	destination_close(&folder->destination);
	frames_free(&folder->block);
	free(folder);
	source->close(source);
	return status;
}

static void check(void *context)
{
	const struct fold_settings *settings = context;

	if (settings->lambda.count == 0)
		usage_error("give the threshold to fold at, as a number: --lambda L");
	if (settings->flaws.codes && !settings->flaws.bits)
		usage_error("--unsigned needs --bits");
	if (settings->flaws.ringing != 0 && settings->flaws.settling == 0)
		usage_error("--ringing needs --settling");
	if (settings->noise != 0 && !isnan(settings->snr_db))
		usage_error("give --snr or --noise, not both");
	output_settings_check(&settings->output);
}

enum exit_status command_fold(int argc, char **argv)
{
	struct fold_settings settings = {
		.snr_db = NAN, .partner_gain = 1, .drop_length = 1, .seed = 1
	};
	const struct option_group groups[] = {
		{ "Output", output_options, &settings.output },
		{ "Converter", converter_options, &settings },
		{ "Flaws of real circuits", flaw_options, &settings },
		{ "Mismatch of a pair", pair_options, &settings },
		{ "Input", input_options, &settings.input },
		{ 0 },
	};
	const struct batch batch = {
		.paths = { { "output", &settings.output.path, NULL },
			   { "save-counts", &settings.output.counts_path, ".s32" } },
		.check = check,
		.job = fold_file,
		.context = &settings,
	};
	int first = options_parse(argc, argv, &help, groups);

	return batch_run(&batch, argv + first, argc - first);
}
