// SPDX-License-Identifier: MIT
/* What cannot be reached from the command line in a quick test. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The command has a print_error() and a fail() of its own. */
#define print_error cmocka_print_error
#include <cmocka.h>
#undef print_error
#undef fail
#include <jansson.h>

#include "formats/pcm.h"
#include "formats/sigmf/tar.h"
#include "pipeline/recovery.h"

static char directory[] = "unfold-test-XXXXXX";

/* The samples are a hole in the file, so that they take neither time nor room. */
static void wav_turns_into_rf64_at_4_gib(void **state)
{
	const struct source shape = { .channel_count = 2, .rate = 48000 };
	const uint64_t lengths[] = { (1 << 29) - 16, 1 << 29, UINT64_C(5) << 30 };

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(lengths); i++) {
		char path[] = { (char)('a' + i), '.', 'w', 'a', 'v', '\0' };
		struct sink *sink = wav_format.create(&wav_format, path, &shape);
		struct pcm_sink *pcm = (struct pcm_sink *)sink;

		pcm->frames = lengths[i];
		assert_int_equal(sink->checkpoint(sink), 0);

		/* With a chunk after the samples, the length can come only from the header. */
		assert_int_equal(output_truncate(sink->file, pcm->header_size + 8 * lengths[i] + 8),
				 0);
		assert_int_equal(output_publish(sink->file), 0);
		sink_close(sink);

		struct source *source = source_open_file(path, &(struct input_settings){ 0 }, NULL);
		struct input *input = input_open(path);

		assert_non_null(source);
		assert_int_equal(source->length, lengths[i]);
		assert_int_equal(input_peek(input), 0);
		assert_memory_equal(input->peeked, i ? "RF64" : "RIFF", 4);
		input_close(input);
		source->close(source);
		unlink(path);
	}
}

static void tar_holds_sizes_beyond_octal(void **state)
{
	const uint64_t size = (UINT64_C(9) << 30) + 4;
	struct output *output = output_open("big.tar");
	char header[TAR_BLOCK];
	uint64_t found;

	(void)state;
	tar_make_header(header, "big/big.sigmf-data", size);
	output_write(output, header, sizeof(header));
	assert_int_equal(output_publish(output), 0);
	output_close(output);
	assert_int_equal(truncate("big.tar", (off_t)(size + TAR_BLOCK)), 0);

	struct input *input = input_open("big.tar");

	assert_int_equal(tar_find(input, ".sigmf-data", &found), 0);
	assert_int_equal(found, size);
	input_close(input);
	unlink("big.tar");
}

struct device {
	struct source source;
	unsigned int blocks;
};

/* Silence in five blocks: the third is late, and the fourth follows a loss. */
static int read_device(struct source *source, struct frames *frames)
{
	unsigned int block = ((struct device *)source)->blocks++;

	frames->count = block < 5 ? 100 : 0;
	frames->behind = block == 2;
	frames->after_gap = block == 3;
	frames->lost = block == 3 ? 17 : 0;
	memset(frames->samples, 0, frames->count * sizeof(double));
	return 0;
}

static void a_device_that_falls_behind_lowers_the_effort(void **state)
{
	struct device device = { .source = {
					 .name = "device",
					 .format = UNFOLD_FORMAT_F64,
					 .channel_count = 1,
					 .channels = { { .lambda = 1 } },
					 .may_block = true,
					 .live = true,
					 .read = read_device,
				 } };
	struct recovery_settings settings;
	int lowered, at, lost;

	(void)state;
	recovery_settings_init(&settings);
	settings.output.path = "/dev/null";
	settings.report_path = "report.json";
	settings.strict = true;
	assert_int_equal(recovery_run(&settings, &device.source), STATUS_DOUBTFUL);

	json_t *report = json_load_file("report.json", 0, NULL);

	assert_int_equal(json_unpack(report, "{s:b, s:[{s:i, s:i}!]}", "effort_lowered", &lowered,
				     "gaps", "at", &at, "lost", &lost),
			 0);
	assert_true(lowered);
	assert_int_equal(at, 300);
	assert_int_equal(lost, 17);
	json_decref(report);
	unlink("report.json");
}

static int enter_directory(void **state)
{
	(void)state;
	return !mkdtemp(directory) || chdir(directory);
}

static int leave_directory(void **state)
{
	(void)state;
	return chdir("..") || rmdir(directory);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(wav_turns_into_rf64_at_4_gib),
		cmocka_unit_test(tar_holds_sizes_beyond_octal),
		cmocka_unit_test(a_device_that_falls_behind_lowers_the_effort),
	};

	return cmocka_run_group_tests(tests, enter_directory, leave_directory);
}
