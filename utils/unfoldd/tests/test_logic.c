// SPDX-License-Identifier: MIT
/* unfoldd without a kernel: frames, the limit on the delay, and the choice of effort. */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "support.h"
#include "unfoldd/framer.h"
#include "unfoldd/governor.h"
#include "unfoldd/notify.h"

#define LAMBDA 1000
#define COUNT 20000

/* Of three channels, the first and the last are read. */
struct frame {
	int32_t codes[3];
	struct modadc_feed_trailer trailer;
};

struct run {
	struct framer *framer;
	int32_t drift; /* codes for each sample */
	size_t fed, made, worst_delay;
	struct frame frames[COUNT];
};

static int32_t signal_at(const struct run *run, unsigned int channel, uint32_t number)
{
	double period = channel ? 73.3 : 101.7;

	return (int32_t)lrint(5 * LAMBDA * sin(2 * M_PI * number / period)) +
	       run->drift * (int32_t)number;
}

static struct framer_config configure(double max_delay, enum unfold_offset offset)
{
	struct framer_config config = { 3, 0x5, { LAMBDA, 0, LAMBDA }, .max_delay = max_delay };

	unfold_options_init(&config.options, sizeof(config.options));
	config.options.offset = offset;
	return config;
}

static struct run *start(double max_delay, enum unfold_offset offset)
{
	struct framer_config config = configure(max_delay, offset);
	struct run *run = calloc(1, sizeof(*run));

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

static void feed(struct run *run, uint32_t first, size_t count, size_t block_size, uint64_t lost,
		 bool more)
{
	static double samples[RECOVERER_BLOCK][2];
	struct unfold_iio_block block = { .samples = samples[0], .after_gap = lost, .lost = lost };

	for (size_t done = 0; done < count; done += block.count, block.after_gap = false) {
		block.count = count - done < block_size ? count - done : block_size;
		for (size_t i = 0; i < 2 * block.count; i++)
			samples[i / 2][i % 2] = remainder(
				signal_at(run, i % 2 * 2, first + done + i / 2), 2 * LAMBDA);
		assert_int_equal(framer_add(run->framer, &block, more), 0);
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
	static const double delays[] = { INFINITY, 3000, 1000 };
	const uint32_t marked = MODADC_STATUS_LOSS | MODADC_STATUS_DOUBT |
				MODADC_STATUS_CHANNEL_DOUBT(0) | MODADC_STATUS_CHANNEL_DOUBT(2);

	(void)state;
	for (size_t i = 0; i < 2 * ARRAY_SIZE(delays); i++) {
		struct run *run = start(delays[i / 2], UNFOLD_OFFSET_ZERO_MEAN);
		bool behind = i % 2;

		feed(run, 0, 11000, behind ? RECOVERER_BLOCK : 400, 0, behind);
		feed(run, 11037, 9000, behind ? RECOVERER_BLOCK : 400, 37, behind);
		finish_exactly(run);
		for (uint32_t n = 0; n < COUNT; n++) {
			struct modadc_feed_trailer trailer = run->frames[n].trailer;

			assert_int_equal(trailer.counter, n < 11000 ? n : n + 37);
			assert_int_equal(!!(trailer.status & MODADC_STATUS_LOSS), n == 11000);
		}
		assert_int_equal(run->frames[11000].trailer.status, marked);
		assert_in_range(framer_totals(run->framer)->doubtful, 1, COUNT / 100);
		assert_int_equal(framer_totals(run->framer)->lost, 37);
		stop(run);
	}
}

static void test_the_delay_keeps_its_limit(void **state)
{
	static const struct {
		double limit;
		size_t block, count;
	} cases[] = { { 0.45, 1, 120 }, { 45, 5, 1000 }, { 450, 50, 10000 } };

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct run *run = start(cases[i].limit, UNFOLD_OFFSET_FIRST_SAMPLE);

		feed(run, 0, cases[i].count, cases[i].block, 0, false);
		assert_true(run->worst_delay <= cases[i].limit);
		finish_exactly(run);
		stop(run);
	}
}

/* It is far beyond what any one record of the recent past could show. */
static void test_a_drift_is_kept_across_records_and_a_gap(void **state)
{
	struct run *run = start(1000, UNFOLD_OFFSET_FIRST_SAMPLE);

	(void)state;
	run->drift = 3;
	feed(run, 0, 12000, 500, 0, false);
	feed(run, 12001, 3000, 500, 1, false);
	finish_exactly(run);
	stop(run);
}

static void test_a_new_framer_goes_on_after_a_gap(void **state)
{
	struct framer_config config = configure(1000, UNFOLD_OFFSET_ZERO_MEAN);
	struct run *run = start(INFINITY, UNFOLD_OFFSET_ZERO_MEAN);
	struct framer *old = run->framer;

	(void)state;
	feed(run, 0, 2000, 400, 0, false);
	finish_exactly(run);
	run->framer = framer_new(&config, old);
	framer_free(old);
	feed(run, 2000, 2000, 400, 0, false);
	finish_exactly(run);
	assert_int_equal(run->frames[2000].trailer.counter, 2000);
	assert_true(run->frames[2000].trailer.status & MODADC_STATUS_LOSS);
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
		cmocka_unit_test(test_the_delay_keeps_its_limit),
		cmocka_unit_test(test_a_drift_is_kept_across_records_and_a_gap),
		cmocka_unit_test(test_a_new_framer_goes_on_after_a_gap),
		cmocka_unit_test(test_the_effort_falls_quickly_and_rises_slowly),
		cmocka_unit_test(test_the_effort_stays_for_a_slow_reader_or_when_fixed),
		cmocka_unit_test(test_the_service_manager_is_told),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
