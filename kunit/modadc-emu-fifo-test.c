// SPDX-License-Identifier: GPL-2.0
/* The emulator's FIFO against the datasheet. */
#include <kunit/test.h>

#include "../driver/emulator/emu-fifo.c"

static void expect_fifo(struct kunit *test, const struct emu_fifo *fifo, u64 head, u32 level,
			u64 counter, bool overrun)
{
	KUNIT_EXPECT_EQ(test, fifo->head, head);
	KUNIT_EXPECT_EQ(test, fifo->level, level);
	KUNIT_EXPECT_EQ(test, fifo->counter, counter);
	KUNIT_EXPECT_EQ(test, fifo->overrun, overrun);
}

static void full_is_not_yet_an_overrun(struct kunit *test)
{
	struct emu_fifo fifo = { .depth = 16 };

	emu_fifo_convert_until(&fifo, 16);
	expect_fifo(test, &fifo, 0, 16, 16, false);
	emu_fifo_convert_until(&fifo, 17);
	expect_fifo(test, &fifo, 0, 16, 17, true);
}

static void overrun_lasts_until_the_fifo_is_empty(struct kunit *test)
{
	struct emu_fifo fifo = { .depth = 16 };

	emu_fifo_convert_until(&fifo, 20);
	emu_fifo_pop(&fifo, 15);
	emu_fifo_convert_until(&fifo, 25);
	expect_fifo(test, &fifo, 15, 1, 25, true);
	emu_fifo_pop(&fifo, 1);
	emu_fifo_convert_until(&fifo, 28);
	expect_fifo(test, &fifo, 25, 3, 28, false);
}

static void pacing_converts_only_what_fits(struct kunit *test)
{
	struct emu_fifo fifo = { .depth = 16 };

	emu_fifo_convert_until(&fifo, emu_fifo_counter_when_full(&fifo));
	emu_fifo_pop(&fifo, 5);
	emu_fifo_convert_until(&fifo, emu_fifo_counter_when_full(&fifo));
	expect_fifo(test, &fifo, 5, 16, 21, false);

	emu_fifo_lose(&fifo, 100);
	emu_fifo_pop(&fifo, 5);
	KUNIT_EXPECT_EQ(test, emu_fifo_counter_when_full(&fifo), 121);
}

static void loss_with_an_empty_fifo_only_moves_the_head(struct kunit *test)
{
	struct emu_fifo fifo = { .depth = 16 };

	emu_fifo_lose(&fifo, 7);
	emu_fifo_convert_until(&fifo, 3);
	expect_fifo(test, &fifo, 7, 0, 7, false);
}

static struct kunit_case fifo_cases[] = {
	KUNIT_CASE(full_is_not_yet_an_overrun),
	KUNIT_CASE(overrun_lasts_until_the_fifo_is_empty),
	KUNIT_CASE(pacing_converts_only_what_fits),
	KUNIT_CASE(loss_with_an_empty_fifo_only_moves_the_head),
	{},
};

static struct kunit_suite fifo_suite = {
	.name = "modadc-emu-fifo",
	.test_cases = fifo_cases,
};

kunit_test_suite(fifo_suite);

MODULE_DESCRIPTION("KUnit tests of the modulo ADC emulator's FIFO");
MODULE_LICENSE("GPL");
