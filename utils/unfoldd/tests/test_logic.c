// SPDX-License-Identifier: MIT
/* unfoldd without a kernel: frames, the log, and the choice of effort. */
#include <math.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "support.h"
#include "unfoldd/findings.h"
#include "unfoldd/governor.h"
#include "unfoldd/notify.h"
#include "unfoldd/prelude.h"

#define LAMBDA 1000
#define COUNT 20000

/* Of three channels, the first and the last are read. */
struct frame {
	int32_t codes[3];
	struct modadc_feed_trailer trailer;
};

struct run {
	struct framer *framer;
	double lambdas, offset; /* of the signal, in lambdas */
	size_t fed, made, worst_delay;
	struct frame frames[COUNT];
};

static int32_t signal_at(const struct run *run, unsigned int channel, uint32_t number)
{
	double period = channel ? 73.3 : 101.7;

	return (int32_t)lrint(
		LAMBDA *
		(run->lambdas * sin(2 * M_PI * number / period) +
		 (number > COUNT / 4 ? run->offset * fmin(1, (number - COUNT / 4.0) / 1000) : 0)));
}

static struct framer_config configure(double max_delay)
{
	struct framer_config config = { .channels = 3, .mask = 0x5 };

	for (unsigned int i = 0; i < config.channels; i++) {
		unfold_options_init(&config.options[i], sizeof(config.options[i]));
		config.options[i].lambda = LAMBDA;
		config.options[i].max_delay = max_delay;
	}
	return config;
}

static struct run *start(struct framer_config config)
{
	struct run *run = calloc(1, sizeof(*run));

	run->lambdas = 5;
	run->framer = framer_new(&config, NULL);
	assert_non_null(run->framer);
	return run;
}

/* In small pieces, as a slow reader takes them. */
static void collect(struct run *run)
{
	const int32_t *frames;

	for (size_t ready; (ready = framer_ready(run->framer, &frames));) {
		size_t count = ready < 100 ? ready : 100;

		memcpy(run->frames + run->made, frames, count * sizeof(struct frame));
		run->made += count;
		framer_consume(run->framer, count);
	}
}

static void feed(struct run *run, uint32_t first, size_t count, size_t block_size, uint64_t lost)
{
	static double samples[FRAMER_BLOCK][2];
	struct unfold_iio_block block = { .samples = samples[0], .after_gap = lost, .lost = lost };

	for (size_t done = 0; done < count; done += block.count, block.after_gap = false) {
		block.count = count - done < block_size ? count - done : block_size;
		for (size_t i = 0; i < 2 * block.count; i++)
			samples[i / 2][i % 2] = remainder(
				signal_at(run, i % 2 * 2, first + done + i / 2), 2 * LAMBDA);
		framer_begin(run->framer, &block);
		assert_int_equal(framer_complete(run->framer), 0);
		run->fed += block.count;
		collect(run);
		if (run->fed - run->made > run->worst_delay)
			run->worst_delay = run->fed - run->made;
	}
}

static void finish_exactly(struct run *run)
{
	framer_finish(run->framer);
	collect(run);
	assert_int_equal(run->made, run->fed);
	for (size_t i = 0; i < run->made; i++) {
		const struct frame *frame = &run->frames[i];

		assert_int_equal(frame->codes[0], signal_at(run, 0, frame->trailer.counter));
		assert_int_equal(frame->codes[2], signal_at(run, 2, frame->trailer.counter));
	}
}

static void stop(struct run *run)
{
	framer_free(run->framer);
	free(run);
}

static void test_a_gap_is_numbered_and_marked_at_any_delay(void **state)
{
	static const double delays[] = { 0, 3000 };
	const uint32_t marked = MODADC_STATUS_LOSS | MODADC_STATUS_DOUBT |
				MODADC_STATUS_CHANNEL_DOUBT(0) | MODADC_STATUS_CHANNEL_DOUBT(2);

	(void)state;
	for (size_t i = 0; i < 2 * ARRAY_SIZE(delays); i++) {
		struct run *run = start(configure(delays[i / 2]));
		bool behind = i % 2;

		feed(run, 0, 11000, behind ? FRAMER_BLOCK : 400, 0);
		feed(run, 11037, 9000, behind ? FRAMER_BLOCK : 400, 37);
		finish_exactly(run);
		for (uint32_t n = 0; n < COUNT; n++) {
			struct modadc_feed_trailer trailer = run->frames[n].trailer;

			assert_int_equal(trailer.counter, n < 11000 ? n : n + 37);
			assert_int_equal(!!(trailer.status & MODADC_STATUS_LOSS), n == 11000);
		}
		assert_int_equal(run->frames[11000].trailer.status, marked);
		assert_in_range(framer_totals(run->framer)->doubtful, 1, COUNT / 100);
		assert_int_equal(framer_totals(run->framer)->lost, 37);
		assert_true(delays[i / 2] == 0 || (double)run->worst_delay <= delays[i / 2]);
		stop(run);
	}
}

static void test_16_bits_are_rounded_and_what_does_not_fit_is_marked(void **state)
{
	struct framer_config config = configure(0);

	(void)state;
	config.narrow = true;
	config.shifts[2] = 2;

	struct run *run = start(config);

	run->lambdas = 40;
	feed(run, 0, 6000, 400, 0);
	framer_finish(run->framer);
	collect(run);
	for (uint32_t n = 0; n < 6000; n++) {
		int32_t wide = signal_at(run, 0, n);
		bool fits = wide < INT16_MAX && wide > INT16_MIN;
		const struct frame *frame = &run->frames[n];

		assert_int_equal(frame->codes[0], fits ? wide : wide > 0 ? INT16_MAX : INT16_MIN);
		assert_true(abs(4 * frame->codes[2] - signal_at(run, 2, n)) <= 2);
		assert_int_equal(frame->trailer.status,
				 fits ? 0 :
					MODADC_STATUS_CLIPPED | MODADC_STATUS_DOUBT |
						 MODADC_STATUS_CHANNEL_DOUBT(0));
	}
	stop(run);
}

/* Returns what findings_log() says when it is called twice. */
static const char *logged(const struct framer *framer)
{
	static char text[4096];
	struct modadc_feed_config shown = { .channels = 3, .lambda_microvolt = { 250000 } };
	struct findings findings = { 0 };
	FILE *log = tmpfile();
	int saved = dup(STDERR_FILENO);

	dup2(fileno(log), STDERR_FILENO);
	findings_log(&findings, framer, &shown);
	findings_log(&findings, framer, &shown);
	dup2(saved, STDERR_FILENO);
	close(saved);
	rewind(log);
	text[fread(text, 1, sizeof(text) - 1, log)] = '\0';
	fclose(log);
	return text;
}

static void assert_said_once(const char *log, const char *words)
{
	const char *found = strstr(log, words);

	assert_non_null(found);
	assert_null(strstr(found + 1, words));
}

static void test_a_contradicted_level_is_marked_and_logged(void **state)
{
	struct run *run = start(configure(0));

	(void)state;
	run->offset = 6;
	feed(run, 0, COUNT, 2000, 0);
	finish_exactly(run);
	assert_false(run->frames[0].trailer.status & MODADC_STATUS_LEVEL);
	assert_true(run->frames[COUNT - 1].trailer.status & MODADC_STATUS_LEVEL);
	assert_said_once(logged(run->framer), "add -1 V (-2 x 2 lambda)");
	stop(run);
}

static void test_a_peak_is_kept_and_the_cause_of_doubt_is_logged(void **state)
{
	struct framer_config config = configure(0);

	(void)state;
	config.options[2].peak = 3 * LAMBDA;

	struct run *run = start(config);

	feed(run, 0, 5000, 2000, 0);
	framer_finish(run->framer);
	collect(run);
	for (size_t n = 0; n < run->made; n++)
		assert_true(abs(run->frames[n].codes[2]) <= 3 * LAMBDA);
	assert_said_once(logged(run->framer), unfold_cause_advice(UNFOLD_CAUSE_PEAK)->remedy);
	assert_null(strstr(logged(run->framer), "voltage0"));
	stop(run);
}

static void test_a_busy_framer_can_be_freed(void **state)
{
	static double silence[FRAMER_BLOCK][2];
	const struct unfold_iio_block block = { .samples = silence[0], .count = FRAMER_BLOCK };
	struct run *run = start(configure(0));
	struct pollfd done = { .fd = framer_done_fd(run->framer), .events = POLLIN };

	(void)state;
	framer_begin(run->framer, &block);
	assert_int_equal(poll(&done, 1, -1), 1);
	assert_true(framer_is_done(run->framer));
	assert_int_equal(framer_complete(run->framer), 0);
	assert_int_equal(poll(&done, 1, 0), 0);
	collect(run);
	framer_begin(run->framer, &block);
	framer_abandon(run->framer);
	stop(run);
}

static void test_a_new_framer_goes_on_after_a_gap(void **state)
{
	struct framer_config config = configure(1000);
	struct run *run = start(configure(0));
	struct framer *old = run->framer;

	(void)state;
	feed(run, 0, 2000, 400, 0);
	finish_exactly(run);
	run->framer = framer_new(&config, old);
	framer_free(old);
	feed(run, 2000, 2000, 400, 0);
	finish_exactly(run);
	assert_int_equal(run->frames[2000].trailer.counter, 2000);
	assert_true(run->frames[2000].trailer.status & MODADC_STATUS_LOSS);
	stop(run);
}

static size_t drain(struct outlet *outlet, double now, bool behind, struct frame *to)
{
	const int32_t *frames;
	size_t due = outlet_due(outlet, now, behind, &frames);

	if (due)
		memcpy(to, frames, due * sizeof(*to));
	outlet_consume(outlet, due, now);
	return due;
}

static void test_a_reserve_drips_while_recovery_is_behind(void **state)
{
	static struct frame in[5000], out[5000];
	struct outlet outlet = { .width = sizeof(struct frame) / sizeof(int32_t) };
	size_t count = 0;

	(void)state;
	for (uint32_t i = 0; i < 5000; i++)
		in[i].trailer.counter = i;
	outlet_add(&outlet, in[0].codes, 3000);
	count += drain(&outlet, 10, true, out);
	assert_int_equal(count, 3000 - RESERVE_FRAMES);
	assert_int_equal(drain(&outlet, 10.1, true, out + count), 0);
	count += drain(&outlet, 10.5, true, out + count);
	assert_int_equal(count, 3000 - RESERVE_FRAMES + DRIP_FRAMES);
	assert_int_equal(drain(&outlet, 10.6, true, out + count), 0);
	outlet_add(&outlet, in[3000].codes, 2000);
	count += drain(&outlet, 10.7, false, out + count);
	assert_int_equal(count, 5000);
	assert_memory_equal(in, out, sizeof(in));
	outlet_free(&outlet);
}

/* Gives out what the prelude has of a signal, and then what recovery has made of run's own. */
static size_t play_prelude(const struct run *heard, size_t rough_from, const struct run *run,
			   struct frame *out)
{
	static double samples[3000][2];
	const struct unfold_iio_block block = { .samples = samples[0], .count = 3000 };
	struct framer_config config = configure(0);
	struct prelude *prelude = prelude_new(&config);
	struct outlet outlet = { .width = sizeof(struct frame) / sizeof(int32_t) };
	size_t early = 0;

	for (size_t i = 0; i < 2 * block.count; i++)
		samples[i / 2][i % 2] = remainder(signal_at(heard, i % 2 * 2, i / 2) +
							  (i == 2 * rough_from ? LAMBDA : 0),
						  2 * LAMBDA);
	prelude_listen(prelude, &block);
	while (prelude_can_drip(prelude)) {
		prelude_drip(prelude, &outlet);
		early += drain(&outlet, 0, false, out + early);
	}
	prelude_relieve(prelude, &outlet, run->frames[0].codes, 100);
	prelude_relieve(prelude, &outlet, run->frames[100].codes, run->made - 100);
	assert_int_equal(early + drain(&outlet, 0, false, out + early), run->made);
	prelude_free(prelude);
	outlet_free(&outlet);
	return early;
}

static void test_a_smooth_start_goes_out_early_and_is_checked(void **state)
{
	static struct frame out[5000];
	static const struct run other = { .lambdas = 2 };
	struct run *run = start(configure(0));

	(void)state;
	feed(run, 0, 5000, 2000, 0);
	finish_exactly(run);
	assert_in_range(play_prelude(run, 2000, run, out), 1800, 1999);
	assert_memory_equal(out, run->frames, sizeof(out));
	assert_int_equal(play_prelude(run, 20, run, out), 0);
	assert_memory_equal(out, run->frames, sizeof(out));

	size_t early = play_prelude(&other, 2000, run, out);

	assert_int_equal(out[early].trailer.status, MODADC_STATUS_DOUBT |
							    MODADC_STATUS_CHANNEL_DOUBT(0) |
							    MODADC_STATUS_CHANNEL_DOUBT(2));
	stop(run);
}

/* Lets time pass in blocks of 1/16 s up to the first verdict, or for the seconds given. */
static enum verdict pass(struct governor *governor, double *now, double seconds, double share,
			 double backlog)
{
	enum verdict verdict = VERDICT_NONE;

	for (int block = 0; !verdict && block < 16 * seconds; block++) {
		*now += 1.0 / 16;
		verdict = governor_update(governor, *now, share / 16, backlog);
	}
	return verdict;
}

static void test_the_effort_falls_quickly_and_rises_slowly(void **state)
{
	struct governor governor = governor_make(UNFOLD_EFFORT_THOROUGH, false, 0);
	double now = 0;

	(void)state;
	assert_int_equal(pass(&governor, &now, 100, 0.9, 0.1), VERDICT_NONE);
	assert_int_equal(pass(&governor, &now, 0.5, 1, 0.2), VERDICT_LOWERED);
	assert_int_equal(pass(&governor, &now, 0.5, 1, 0.3), VERDICT_LOWERED);
	assert_int_equal(governor.effort, UNFOLD_EFFORT_FAST);
	assert_int_equal(pass(&governor, &now, 0.5, 1, 0.4), VERDICT_OVERLOADED);
	assert_int_equal(pass(&governor, &now, 100, 1, 1), VERDICT_NONE);
	assert_int_equal(pass(&governor, &now, 4, 0.1, 0), VERDICT_NONE);
	assert_int_equal(pass(&governor, &now, 2, 0.1, 0), VERDICT_RAISED);
	assert_int_equal(pass(&governor, &now, 9, 0.1, 0), VERDICT_NONE);
	assert_int_equal(pass(&governor, &now, 2, 0.1, 0), VERDICT_RAISED);
	assert_int_equal(pass(&governor, &now, 1000, 0.1, 0), VERDICT_NONE);
	assert_int_equal(governor.effort, UNFOLD_EFFORT_THOROUGH);
}

static void test_the_effort_stays_for_a_slow_reader_or_when_fixed(void **state)
{
	struct governor governor = governor_make(UNFOLD_EFFORT_NORMAL, false, 0);
	struct governor fixed = governor_make(UNFOLD_EFFORT_NORMAL, true, 0);
	double now = 0, fixed_now = 0;

	(void)state;
	assert_int_equal(pass(&governor, &now, 10, 0.05, 0.9), VERDICT_SLOW_READER);
	assert_int_equal(pass(&fixed, &fixed_now, 10, 1, 0.9), VERDICT_OVERLOADED);
	assert_true(governor.effort == UNFOLD_EFFORT_NORMAL && fixed.effort == governor.effort);
}

static void test_the_service_manager_is_told(void **state)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	socklen_t length = sizeof(address);
	int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK, 0);
	char message[16] = "";

	/* Bound without a name, a socket gets an abstract one from the kernel. */
	(void)state;
	assert_int_equal(bind(fd, (struct sockaddr *)&address, sizeof(address.sun_family)), 0);
	assert_int_equal(getsockname(fd, (struct sockaddr *)&address, &length), 0);
	address.sun_path[0] = '@';
	setenv("NOTIFY_SOCKET", address.sun_path, 1);
	notify_ready();
	assert_int_equal(read(fd, message, sizeof(message) - 1), 7);
	assert_string_equal(message, "READY=1");
	close(fd);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_a_gap_is_numbered_and_marked_at_any_delay),
		cmocka_unit_test(test_16_bits_are_rounded_and_what_does_not_fit_is_marked),
		cmocka_unit_test(test_a_contradicted_level_is_marked_and_logged),
		cmocka_unit_test(test_a_peak_is_kept_and_the_cause_of_doubt_is_logged),
		cmocka_unit_test(test_a_busy_framer_can_be_freed),
		cmocka_unit_test(test_a_new_framer_goes_on_after_a_gap),
		cmocka_unit_test(test_a_reserve_drips_while_recovery_is_behind),
		cmocka_unit_test(test_a_smooth_start_goes_out_early_and_is_checked),
		cmocka_unit_test(test_the_effort_falls_quickly_and_rises_slowly),
		cmocka_unit_test(test_the_effort_stays_for_a_slow_reader_or_when_fixed),
		cmocka_unit_test(test_the_service_manager_is_told),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
