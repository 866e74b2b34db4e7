// SPDX-License-Identifier: MIT
/* What the memory of a signal says about the level of a later stretch. */
#include <math.h>
#include <stdlib.h>

#include "auto/rest.h"
#include "support.h"

/* The memory holds the samples before STRETCH. */
#define STRETCH 4000
#define COUNT 5000

struct scene {
	float y[COUNT], repair[COUNT];
	int32_t k[COUNT];
	uint8_t flags[COUNT], cause[COUNT];
	struct habits habits;
	struct path path;
	struct memory memory;
};

static int new_scene(void **state)
{
	struct scene *scene = *state = calloc(1, sizeof(*scene));

	if (!scene)
		return -1;
	scene->path = (struct path){ .y = scene->y,
				     .k = scene->k,
				     .flags = scene->flags,
				     .cause = scene->cause,
				     .repair = scene->repair,
				     .habits = &scene->habits };
	return 0;
}

static int free_scene(void **state)
{
	free(*state);
	return 0;
}

static void set_sample(struct scene *scene, ptrdiff_t n, double value)
{
	scene->k[n] = (int32_t)lrint(value);
	scene->y[n] = (float)(value - scene->k[n]);
}

static void remember_wave(struct scene *scene, double size, double pace)
{
	for (ptrdiff_t n = 0; n < COUNT; n++)
		set_sample(scene, n, size * sin(pace * (double)n));
	memory_extend(&scene->memory, &scene->path, STRETCH);
}

static void a_fast_wave_is_placed_by_its_mean(void **state)
{
	struct scene *scene = *state;
	struct level_evidence evidence;

	remember_wave(scene, 5, 0.3);
	path_shift(&scene->path, STRETCH, COUNT, 7);
	level_weigh(&evidence, &scene->memory, &scene->path, STRETCH, COUNT);
	assert_int_equal(evidence.likeliest, -7);
	assert_true(level_cost(&evidence, -6) > level_cost(&evidence, -7) + 5);
}

/* The mean of a third of a period lies steps away from that of the wave. */
static void part_of_a_slow_wave_is_placed_by_its_shape(void **state)
{
	struct scene *scene = *state;
	struct level_evidence evidence;
	size_t right = 0;

	scene->habits.breaks = true;
	remember_wave(scene, 3, 0.011);
	path_shift(&scene->path, STRETCH, COUNT, 7);
	for (ptrdiff_t start = STRETCH; start < STRETCH + 600; start += 30) {
		level_weigh(&evidence, &scene->memory, &scene->path, start, start + 200);
		right += evidence.likeliest == -7;
	}
	assert_in_range(right, 16, 20);
}

static void a_drift_goes_on_from_where_it_was(void **state)
{
	struct scene *scene = *state;
	struct level_evidence evidence;

	for (ptrdiff_t n = 0; n < COUNT; n++)
		set_sample(scene, n, 0.005 * (double)n);
	memory_extend(&scene->memory, &scene->path, STRETCH);
	level_weigh(&evidence, &scene->memory, &scene->path, STRETCH, COUNT);
	assert_in_range(abs(evidence.likeliest), 0, 3);
}

static void only_doubtful_samples_are_folded_back(void **state)
{
	struct scene *scene = *state;

	remember_wave(scene, 3, 0.3);
	path_shift(&scene->path, STRETCH, COUNT, 100);
	memory_bound(&scene->memory, &scene->path, COUNT, STRETCH);
	assert_true(scene->k[STRETCH] > 90);
	path_doubt(&scene->path, STRETCH, COUNT, UNFOLD_CAUSE_TOO_FAST);
	memory_bound(&scene->memory, &scene->path, COUNT, STRETCH);
	for (ptrdiff_t n = STRETCH; n < COUNT; n++)
		assert_in_range(abs(scene->k[n]), 0, 4 * 3);
}

static void a_stretch_that_strays_far_is_called_home(void **state)
{
	struct scene *scene = *state;

	remember_wave(scene, 3, 0.3);
	assert_int_equal(memory_tether(&scene->memory, &scene->path, 0, 1000), 0);
	path_shift(&scene->path, STRETCH, COUNT, 4);
	assert_int_equal(memory_tether(&scene->memory, &scene->path, STRETCH, COUNT), 0);
	path_shift(&scene->path, STRETCH, COUNT, 96);
	assert_int_equal(memory_tether(&scene->memory, &scene->path, STRETCH, COUNT), -100);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup_teardown(a_fast_wave_is_placed_by_its_mean, new_scene,
						free_scene),
		cmocka_unit_test_setup_teardown(part_of_a_slow_wave_is_placed_by_its_shape,
						new_scene, free_scene),
		cmocka_unit_test_setup_teardown(a_drift_goes_on_from_where_it_was, new_scene,
						free_scene),
		cmocka_unit_test_setup_teardown(only_doubtful_samples_are_folded_back, new_scene,
						free_scene),
		cmocka_unit_test_setup_teardown(a_stretch_that_strays_far_is_called_home, new_scene,
						free_scene),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
