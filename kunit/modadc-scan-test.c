// SPDX-License-Identifier: GPL-2.0
/* How the front end reads the scans of other ADCs. */
#include <kunit/test.h>

#include "../driver/modadc-scan.h"

struct scan_row {
	char sign;
	u8 realbits, storagebits, shift;
	enum iio_endian endianness;
	u8 stored[4];
	s64 code;
};

static const struct scan_row scan_rows[] = {
	{ 'u', 8, 8, 0, IIO_CPU, { 0xfe }, 254 },
	{ 's', 6, 8, 2, IIO_BE, { 0x83 }, -32 },
	{ 'u', 12, 16, 1, IIO_BE, { 0xf5, 0x79 }, 0xabc },
	{ 's', 12, 16, 4, IIO_LE, { 0x1f, 0x80 }, -2047 },
	{ 's', 12, 16, 0, IIO_LE, { 0xff, 0xf7 }, 2047 },
	{ 's', 24, 32, 8, IIO_BE, { 0xff, 0xff, 0xfe, 0x55 }, -2 },
	{ 's', 32, 32, 0, IIO_LE, { 0x00, 0x00, 0x00, 0x80 }, S32_MIN },
	{ 'u', 32, 32, 0, IIO_BE, { 0xff, 0xff, 0xff, 0xfe }, U32_MAX - 1 },
};

static void scan_row_name(const struct scan_row *row, char *name)
{
	snprintf(name, KUNIT_PARAM_DESC_SIZE, "%c%u/%u>>%u", row->sign, row->realbits,
		 row->storagebits, row->shift);
}

KUNIT_ARRAY_PARAM(scan, scan_rows, scan_row_name);

static void scan_type_is_honoured(struct kunit *test)
{
	const struct scan_row *row = test->param_value;
	const MODADC_SCAN_TYPE type = {
		.sign = row->sign,
		.realbits = row->realbits,
		.storagebits = row->storagebits,
		.shift = row->shift,
		.endianness = row->endianness,
	};

	KUNIT_ASSERT_TRUE(test, modadc_scan_type_is_supported(&type));
	KUNIT_EXPECT_EQ(test, modadc_scan_decode(&type, row->stored), (u32)row->code);
}

static void other_scan_types_are_refused(struct kunit *test)
{
	static const MODADC_SCAN_TYPE types[] = {
		{ .realbits = 0, .storagebits = 16 },
		{ .realbits = 40, .storagebits = 64 },
		{ .realbits = 24, .storagebits = 24 },
		{ .realbits = 12, .storagebits = 16, .shift = 5 },
		{ .realbits = 16, .storagebits = 16, .repeat = 2 },
	};
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(types); i++)
		KUNIT_EXPECT_FALSE_MSG(test, modadc_scan_type_is_supported(&types[i]), "row %u", i);
}

static struct kunit_case scan_cases[] = {
	KUNIT_CASE_PARAM(scan_type_is_honoured, scan_gen_params),
	KUNIT_CASE(other_scan_types_are_refused),
	{},
};

static struct kunit_suite scan_suite = {
	.name = "modadc-scan",
	.test_cases = scan_cases,
};

kunit_test_suite(scan_suite);

MODULE_DESCRIPTION("KUnit tests of the folding front end's scan decoding");
MODULE_LICENSE("GPL");
