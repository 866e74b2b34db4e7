// SPDX-License-Identifier: GPL-2.0
/* The driver's burst checking, watermark, timestamps and ledger of lost samples. */
#include <kunit/test.h>
#include <linux/prandom.h>

#include "../driver/emulator/emu-fifo.c"
#include "../driver/modadc-burst.c"

#define ASKED 4
#define FRAME_BYTES 2

struct reply {
	struct modadc_burst_header header;
	__be16 frames[ASKED];
	__be32 crc;
};

static struct reply sealed_reply(u16 status, u16 frames, u32 level, u32 head, u32 counter)
{
	struct reply reply = {
		.header.status = cpu_to_be16(status),
		.header.frames = cpu_to_be16(frames),
		.header.level = cpu_to_be32(level),
		.header.head = cpu_to_be32(head),
		.header.counter = cpu_to_be32(counter),
	};

	reply.crc = cpu_to_be32(modadc_crc(&reply, offsetof(struct reply, crc)));

	return reply;
}

static int parse(struct reply reply, struct modadc_burst *burst)
{
	return modadc_burst_parse(&reply, ASKED, FRAME_BYTES, burst);
}

static void crc_has_the_standard_check_value(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, modadc_crc("123456789", 9), 0xcbf43926);
}

static void good_burst_is_decoded_across_the_counters_wrap(struct kunit *test)
{
	u16 status = MODADC_STATUS_RUNNING | MODADC_STATUS_OVERRUN;
	struct modadc_burst burst = {};

	KUNIT_ASSERT_EQ(test, parse(sealed_reply(status, 4, 9, U32_MAX - 2, 20), &burst), 0);
	KUNIT_EXPECT_EQ(test, burst.frames, 4);
	KUNIT_EXPECT_EQ(test, burst.level, 9);
	KUNIT_EXPECT_EQ(test, burst.head, U32_MAX - 2);
	KUNIT_EXPECT_EQ(test, burst.counter, 20);
	KUNIT_EXPECT_TRUE(test, burst.overrun);
}

static void any_flipped_bit_or_dead_bus_is_caught(struct kunit *test)
{
	struct modadc_burst burst;
	struct reply reply;
	unsigned int bit;

	for (bit = 0; bit < BITS_PER_TYPE(reply); bit++) {
		reply = sealed_reply(MODADC_STATUS_RUNNING, 4, 4, 0, 4);
		((u8 *)&reply)[bit / 8] ^= BIT(bit % 8);
		KUNIT_EXPECT_EQ(test, parse(reply, &burst), -EBADMSG);
	}

	memset(&reply, 0, sizeof(reply));
	KUNIT_EXPECT_EQ(test, parse(reply, &burst), -EBADMSG);
	memset(&reply, 0xff, sizeof(reply));
	KUNIT_EXPECT_EQ(test, parse(reply, &burst), -EBADMSG);
}

static void contradictory_header_is_refused(struct kunit *test)
{
	const u16 running = MODADC_STATUS_RUNNING;
	struct modadc_burst burst;

	KUNIT_EXPECT_EQ(test, parse(sealed_reply(0, 0, 0, 0, 0), &burst), -EPROTO);
	KUNIT_EXPECT_EQ(test, parse(sealed_reply(running, 5, 5, 0, 5), &burst), -EPROTO);
	KUNIT_EXPECT_EQ(test, parse(sealed_reply(running, 3, 2, 0, 5), &burst), -EPROTO);
	KUNIT_EXPECT_EQ(test, parse(sealed_reply(running, 4, 6, 0, 5), &burst), -EPROTO);
}

static void watermark_follows_rate_limit_and_reader(struct kunit *test)
{
	static const struct {
		unsigned int rate_hz, limit, wanted, expected;
	} rows[] = {
		{ 1, 1024, 1, 1 },	 { 199, 1024, 256, 1 }, { 48000, 1024, 1, 480 },
		{ 48000, 1024, 16, 16 }, { 48000, 8, 256, 8 },	{ 1000000, 1024, 4096, 1024 },
		{ 48000, 0, 1, 1 },
	};
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(rows); i++) {
		u32 found = modadc_pick_watermark(rows[i].rate_hz, rows[i].limit, rows[i].wanted);

		KUNIT_EXPECT_EQ_MSG(test, found, rows[i].expected, "row %u", i);
	}
}

static void stamps_date_back_from_the_latest_conversion(struct kunit *test)
{
	struct modadc_burst burst = { .frames = 10, .level = 30, .head = U32_MAX, .counter = 29 };
	struct modadc_stamps stamps = modadc_burst_stamps(&burst, 1000, NSEC_PER_SEC, S64_MIN);

	KUNIT_EXPECT_EQ(test, stamps.step_ns, NSEC_PER_MSEC);
	KUNIT_EXPECT_EQ(test, stamps.first_ns, NSEC_PER_SEC - 29 * NSEC_PER_MSEC);
}

static void stamps_close_up_rather_than_go_back(struct kunit *test)
{
	struct modadc_burst burst = { .frames = 10, .level = 10, .counter = 10 };
	struct modadc_stamps stamps = modadc_burst_stamps(&burst, 1000, 5000, 4000);

	KUNIT_EXPECT_EQ(test, stamps.first_ns, 4100);
	KUNIT_EXPECT_EQ(test, stamps.step_ns, 100);

	stamps = modadc_burst_stamps(&burst, 1000, 3000, 4000);
	KUNIT_EXPECT_EQ(test, stamps.first_ns, 4001);
	KUNIT_EXPECT_EQ(test, stamps.step_ns, 1);
}

static u64 enter(struct modadc_ledger *ledger, u32 head, u32 frames, u32 level, u32 counter)
{
	struct modadc_burst burst = {
		.frames = frames, .level = level, .head = head, .counter = counter
	};

	return modadc_ledger_enter(ledger, &burst);
}

static void expect_gaps(struct kunit *test, struct modadc_gaps *gaps, s64 lost, s64 count,
			s64 start, s64 length)
{
	KUNIT_EXPECT_EQ(test, atomic64_read(&gaps->lost), lost);
	KUNIT_EXPECT_EQ(test, atomic64_read(&gaps->count), count);
	KUNIT_EXPECT_EQ(test, atomic64_read(&gaps->last_start), start);
	KUNIT_EXPECT_EQ(test, atomic64_read(&gaps->last_length), length);
}

static void growing_overrun_is_one_gap_counted_once(struct kunit *test)
{
	struct modadc_ledger ledger = {};

	enter(&ledger, 0, 8, 16, 20);
	expect_gaps(test, &ledger.gaps, 4, 1, 16, 4);
	enter(&ledger, 8, 8, 8, 25);
	KUNIT_EXPECT_EQ(test, enter(&ledger, 27, 3, 3, 30), 27);
	expect_gaps(test, &ledger.gaps, 11, 1, 16, 11);
	KUNIT_EXPECT_EQ(test, atomic64_read(&ledger.lost_fifo), 11);
}

static void each_loss_goes_to_its_cause(struct kunit *test)
{
	struct modadc_ledger ledger = {};

	ledger.in_failed_bursts = 8;
	enter(&ledger, 8, 8, 8, 16);
	ledger.reader_is_slow = true;
	enter(&ledger, 16, 0, 16, 100);

	expect_gaps(test, &ledger.gaps, 76, 2, 32, 68);
	KUNIT_EXPECT_EQ(test, atomic64_read(&ledger.lost_bus), 8);
	KUNIT_EXPECT_EQ(test, atomic64_read(&ledger.lost_buffer), 68);
	KUNIT_EXPECT_EQ(test, atomic64_read(&ledger.lost_fifo), 0);
}

static void sample_numbers_outgrow_32_bits(struct kunit *test)
{
	struct modadc_ledger ledger = { .next = U32_MAX - 1 };

	KUNIT_EXPECT_EQ(test, enter(&ledger, 3, 2, 2, 5), BIT_ULL(32) + 3);
	expect_gaps(test, &ledger.gaps, 5, 1, U32_MAX - 1, 5);
}

static void reset_loses_the_fifo_and_numbers_go_on(struct kunit *test)
{
	struct modadc_ledger ledger = {};

	enter(&ledger, 0, 8, 16, 20);
	modadc_ledger_restart(&ledger, 50);
	KUNIT_EXPECT_EQ(test, enter(&ledger, 0, 5, 5, 5), 50);
	expect_gaps(test, &ledger.gaps, 42, 1, 8, 42);
	KUNIT_EXPECT_EQ(test, atomic64_read(&ledger.lost_reset), 38);

	/* However short it was, it shows. */
	modadc_ledger_restart(&ledger, 0);
	KUNIT_EXPECT_EQ(test, enter(&ledger, 0, 1, 1, 1), 56);
}

/* Whatever the timing and whichever bursts fail, a conversion is received, waiting or lost. */
static void every_conversion_is_accounted_for(struct kunit *test)
{
	struct emu_fifo fifo = { .depth = 16 };
	struct modadc_ledger ledger = {};
	struct rnd_state random;
	u64 received = 0;
	int round;

	prandom_seed_state(&random, 1);
	for (round = 0; round < 20000; round++) {
		u32 asked = prandom_u32_state(&random) % 14;
		u32 frames;

		emu_fifo_convert_until(&fifo, fifo.counter + prandom_u32_state(&random) % 12);
		frames = min(asked, fifo.level);
		if (prandom_u32_state(&random) % 8 == 0) {
			ledger.in_failed_bursts += asked;
		} else {
			KUNIT_ASSERT_EQ(test,
					enter(&ledger, fifo.head, frames, fifo.level, fifo.counter),
					fifo.head);
			KUNIT_ASSERT_EQ(test,
					received + fifo.level + atomic64_read(&ledger.gaps.lost),
					fifo.counter);
			received += frames;
		}
		emu_fifo_pop(&fifo, frames);
	}

	KUNIT_EXPECT_GT(test, atomic64_read(&ledger.lost_bus), 0);
	KUNIT_EXPECT_GT(test, atomic64_read(&ledger.lost_fifo), 0);
}

static struct kunit_case burst_cases[] = {
	KUNIT_CASE(crc_has_the_standard_check_value),
	KUNIT_CASE(good_burst_is_decoded_across_the_counters_wrap),
	KUNIT_CASE(any_flipped_bit_or_dead_bus_is_caught),
	KUNIT_CASE(contradictory_header_is_refused),
	KUNIT_CASE(watermark_follows_rate_limit_and_reader),
	KUNIT_CASE(stamps_date_back_from_the_latest_conversion),
	KUNIT_CASE(stamps_close_up_rather_than_go_back),
	KUNIT_CASE(growing_overrun_is_one_gap_counted_once),
	KUNIT_CASE(each_loss_goes_to_its_cause),
	KUNIT_CASE(sample_numbers_outgrow_32_bits),
	KUNIT_CASE(reset_loses_the_fifo_and_numbers_go_on),
	KUNIT_CASE(every_conversion_is_accounted_for),
	{},
};

static struct kunit_suite burst_suite = {
	.name = "modadc-burst",
	.test_cases = burst_cases,
};

kunit_test_suite(burst_suite);

MODULE_DESCRIPTION("KUnit tests of the modulo ADC driver's burst logic");
MODULE_LICENSE("GPL");
