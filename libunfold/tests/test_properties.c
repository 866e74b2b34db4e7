// SPDX-License-Identifier: MIT
/* What holds for every method, on easy and on hopeless input. */
#include <math.h>
#include <stdlib.h>

#include "support.h"

#define SAMPLES 6000
#define OVERSAMPLING 10

#define for_each_method(method) \
	for (enum unfold_method method = 0; unfold_method_name(method); (method)++)

static struct record easy_record(uint64_t seed, double lambda)
{
	struct record record = record_new(SAMPLES, lambda);

	record_tones(&record, &seed, 5, OVERSAMPLING, 3);
	record_fold(&record, &seed, 0.002);
	return record;
}

/* Easy, with a burst of garbage in the middle. */
static struct record damaged_record(uint64_t seed)
{
	struct record record = easy_record(seed, 1);

	for (size_t i = SAMPLES / 2; i < SAMPLES / 2 + 200; i++)
		record.folded[i] = random_uniform(&seed, -1, 1);
	return record;
}

static struct unfold_options options_for(const struct record *record, enum unfold_method method)
{
	struct unfold_options options = record_options(record, method);

	if (method != UNFOLD_METHOD_AUTO)
		options.oversampling = OVERSAMPLING;
	return options;
}

static void assert_same_output(const struct record *a, const struct record *b)
{
	assert_memory_equal(a->folds, b->folds, a->count * sizeof(*a->folds));
	assert_memory_equal(a->flags, b->flags, a->count);
	assert_memory_equal(a->out, b->out, a->count * sizeof(*a->out));
}

/* Input and room both come in random amounts, zero included, and the end comes late. */
static void recover_in_chunks(struct record *record, struct unfold *stream, uint64_t seed,
			      double largest)
{
	size_t used = 0, made = 0;

	for (bool finished = false; !finished;) {
		size_t offer = (size_t)random_uniform(&seed, 0, largest + 1);
		size_t room = (size_t)random_uniform(&seed, 0, largest + 1);
		struct unfold_block block = {
			.size = sizeof(block),
			.in = record->folded + used,
			.in_folds = record->true_folds + used,
			.in_count = offer < record->count - used ? offer : record->count - used,
			.in_format = UNFOLD_FORMAT_F64,
			.boundary =
				used == record->count ? UNFOLD_BOUNDARY_END : UNFOLD_BOUNDARY_NONE,
			.out = record->out + made,
			.folds = record->folds + made,
			.flags = record->flags + made,
			.out_capacity = room,
			.out_format = UNFOLD_FORMAT_F64,
		};

		assert_int_equal(unfold_process(stream, &block), 0);
		used += block.in_used;
		made += block.out_made;
		assert_in_range(used - made, 0, unfold_delay(stream));
		finished = block.done && block.boundary == UNFOLD_BOUNDARY_END;
	}
	assert_int_equal(made, record->count);
}

static void output_ignores_chunking_and_earlier_use(void **state)
{
	(void)state;
	for_each_method(method) {
		struct record whole = damaged_record(1), cut = damaged_record(1);
		struct unfold_options options = options_for(&whole, method);
		struct unfold *stream = NULL;

		record_recover(&whole, &options);
		assert_int_equal(unfold_new(&options, &stream), 0);
		recover_in_chunks(&cut, stream, 2, 3);
		assert_same_output(&whole, &cut);
		unfold_reset(stream);
		recover_in_chunks(&cut, stream, 3, 3000);
		assert_same_output(&whole, &cut);
		unfold_delete(stream);
		record_free(&whole);
		record_free(&cut);
	}
}

static void holes_and_a_broken_peak_ignore_chunking(void **state)
{
	(void)state;
	for_each_method(method) {
		struct record whole = damaged_record(8), cut = damaged_record(8);
		struct unfold_options options = options_for(&whole, method);
		struct unfold *stream = NULL;

		for (size_t i = 0; i < SAMPLES; i++) {
			if (i % 701 < 3)
				whole.folded[i] = cut.folded[i] = NAN;
		}
		options.missing = UNFOLD_MISSING_KEEP;
		options.peak = 1.7;
		record_recover(&whole, &options);
		assert_int_equal(unfold_new(&options, &stream), 0);
		recover_in_chunks(&cut, stream, 9, 40);
		assert_same_output(&whole, &cut);
		for (size_t i = 0; i < SAMPLES; i++)
			assert_false(fabs(whole.out[i]) > options.peak);
		unfold_delete(stream);
		record_free(&whole);
		record_free(&cut);
	}
}

static void folds_ignore_the_unit(void **state)
{
	static const double lambdas[] = { 3.3e-6, 2048 };

	(void)state;
	for_each_method(method) {
		struct record volts = easy_record(4, 0.25);
		struct unfold_options options = options_for(&volts, method);

		record_recover(&volts, &options);
		for (size_t i = 0; i < ARRAY_SIZE(lambdas); i++) {
			struct record scaled = easy_record(4, lambdas[i]);

			options.lambda = lambdas[i];
			record_recover(&scaled, &options);
			assert_memory_equal(volts.folds, scaled.folds, SAMPLES * sizeof(int32_t));
			record_free(&scaled);
		}
		record_free(&volts);
	}
}

static void negated_input_gives_negated_output(void **state)
{
	(void)state;
	for_each_method(method) {
		struct record record = easy_record(5, 1), negated = easy_record(5, 1);
		struct unfold_options options = options_for(&record, method);

		for (size_t i = 0; i < SAMPLES; i++) {
			negated.folded[i] = -record.folded[i];
			negated.true_folds[i] = -record.true_folds[i];
		}
		record_recover(&record, &options);
		record_recover(&negated, &options);
		for (size_t i = 0; i < SAMPLES; i++)
			assert_true(negated.out[i] == -record.out[i]);
		record_free(&record);
		record_free(&negated);
	}
}

static void output_is_input_plus_whole_steps(void **state)
{
	(void)state;
	for_each_method(method) {
		struct record record = damaged_record(6);
		struct unfold_options options = options_for(&record, method);

		record_recover(&record, &options);
		for (size_t i = 0; i < SAMPLES; i++) {
			if (!(record.flags[i] & UNFOLD_FLAG_REPAIRED))
				assert_true(record.out[i] ==
					    record.folded[i] + 2.0 * record.folds[i]);
		}
		record_free(&record);
	}
}

static void short_records_that_never_fold_are_unchanged(void **state)
{
	(void)state;
	for_each_method(method) {
		for (size_t count = 0; count <= 40; count++) {
			struct record record = record_new(count, 1);
			struct unfold_options options = options_for(&record, method);

			for (size_t i = 0; i < count; i++)
				record.folded[i] = 0.3 * sin(0.1 * (double)i);
			record_recover(&record, &options);
			assert_int_equal(record_errors(&record, 0, count), 0);
			record_free(&record);
		}
	}
}

static void plain_kernels_give_the_same_output(void **state)
{
	(void)state;
	for_each_method(method) {
		struct record vector = damaged_record(7), plain = damaged_record(7);
		struct unfold_options options = options_for(&vector, method);

		record_recover(&vector, &options);
		setenv("UNFOLD_KERNELS", "plain", 1);
		record_recover(&plain, &options);
		unsetenv("UNFOLD_KERNELS");
		assert_same_output(&vector, &plain);
		record_free(&vector);
		record_free(&plain);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(output_ignores_chunking_and_earlier_use),
		cmocka_unit_test(holes_and_a_broken_peak_ignore_chunking),
		cmocka_unit_test(folds_ignore_the_unit),
		cmocka_unit_test(negated_input_gives_negated_output),
		cmocka_unit_test(output_is_input_plus_whole_steps),
		cmocka_unit_test(short_records_that_never_fold_are_unchanged),
		cmocka_unit_test(plain_kernels_give_the_same_output),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
