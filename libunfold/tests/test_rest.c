// SPDX-License-Identifier: MIT
/* What the memory of a signal says about the level of a later stretch. */
#include "scene.h"

/* The memory holds the samples before STRETCH. */
#define STRETCH 4000

static void remember_wave(struct scene *scene, double size, double pace)
{
	scene_wave(scene, size, pace);
	memory_extend(&scene->memory, &scene->path, STRETCH);
}

static void a_fast_wave_is_placed_by_its_mean(void **state)
{
	struct scene *scene = *state;
	struct level_evidence evidence;

	remember_wave(scene, 5, 0.3);
	path_shift(&scene->path, STRETCH, SCENE_LENGTH, 7);
	level_weigh(&evidence, &scene->memory, &scene->path, STRETCH, SCENE_LENGTH);
	assert_int_equal(evidence.likeliest, -7);
	assert_true(level_cost(&evidence, -6) > level_cost(&evidence, -7) + 5);
}

/* The mean of a third of a period lies steps away from that of the wave. */
static void part_of_a_slow_wave_is_placed_by_its_shape(void **state)
{
	struct scene *scene = *state;
	struct level_evidence evidence;
	size_t right = 0;

	scene->habits.breaks = scene->habits.leaps = true;
	remember_wave(scene, 3, 0.011);
	path_shift(&scene->path, STRETCH, SCENE_LENGTH, 7);
	for (ptrdiff_t start = STRETCH; start < STRETCH + 600; start += 30) {
		level_weigh(&evidence, &scene->memory, &scene->path, start, start + 200);
		right += evidence.likeliest == -7;
	}
	assert_in_range(right, 16, 20);
}

static void a_wave_is_placed_by_its_start_if_a_pause_hides_in_it(void **state)
{
	struct scene *scene = *state;
	struct level_evidence evidence;

	scene->habits.breaks = true;
	remember_wave(scene, 4, 0.1);
	memory_note_axis(&scene->memory, &scene->path, 0, STRETCH);
	path_shift(&scene->path, STRETCH, SCENE_LENGTH, 7);
	path_shift(&scene->path, STRETCH + 200, SCENE_LENGTH, 3);
	level_weigh(&evidence, &scene->memory, &scene->path, STRETCH, STRETCH + 600);
	assert_int_equal(evidence.likeliest, -7);

	/* Where nothing pauses, the start is only a part of the signal, and the whole counts. */
	scene->habits.breaks = false;
	level_weigh(&evidence, &scene->memory, &scene->path, STRETCH, STRETCH + 600);
	assert_in_range(-evidence.likeliest, 8, 10);
}

static void the_axis_outlasts_a_stretch_that_shows_none(void **state)
{
	struct scene *scene = *state;

	scene_wave(scene, 4, 0.1);
	path_shift(&scene->path, 0, SCENE_LENGTH, 5);
	memory_note_axis(&scene->memory, &scene->path, 0, STRETCH);

	/* Too short to show one. */
	memory_note_axis(&scene->memory, &scene->path, STRETCH, STRETCH + 10);
	assert_true(fabs(scene->memory.axis - 5) < 0.1);
}

/* A drum after silence: its few waves have a steady mean of 1, yet nothing has slipped. */
static void a_few_large_waves_say_little_of_their_level(void **state)
{
	struct scene *scene = *state;
	struct level_evidence evidence;

	remember_wave(scene, 0.01, 0.3);
	for (ptrdiff_t n = STRETCH; n < SCENE_LENGTH; n++) {
		double phase = 0.025 * (double)(n - STRETCH);

		scene_set(scene, n, 1 + 30 * sin(phase) + 9 * sin(2.3 * phase));
	}
	level_weigh(&evidence, &scene->memory, &scene->path, STRETCH, SCENE_LENGTH);
	assert_true(level_cost(&evidence, 0) < level_cost(&evidence, evidence.likeliest) + 2);
}

/* What it costs to leave a tone about the level at which pulses of this height have rested. */
static float cost_of_crossing(struct scene *scene, double height, bool leaps)
{
	struct level_evidence evidence;

	for (ptrdiff_t n = 0; n < SCENE_LENGTH; n++)
		scene_set(scene, n,
			  n < STRETCH ? height * exp((double)(n % 1000) / -60) : sin((double)n));
	scene->habits.leaps = leaps;
	scene->memory.count = scene->memory.until = 0;
	memory_extend(&scene->memory, &scene->path, STRETCH);
	level_weigh(&evidence, &scene->memory, &scene->path, STRETCH, SCENE_LENGTH);
	return level_cost(&evidence, 0) - level_cost(&evidence, height > 0 ? 2 : -2);
}

/* A drum's first half wave looks like a pulse too, and the floor alone must not make it leap. */
static void pulses_that_leap_keep_to_their_floor(void **state)
{
	for (int height = -5; height <= 5; height += 10)
		assert_true(cost_of_crossing(*state, height, true) >
			    cost_of_crossing(*state, height, false) + 10);
}

static void a_drift_goes_on_from_where_it_was(void **state)
{
	struct scene *scene = *state;
	struct level_evidence evidence;

	for (ptrdiff_t n = 0; n < SCENE_LENGTH; n++)
		scene_set(scene, n, 0.005 * (double)n);
	memory_extend(&scene->memory, &scene->path, STRETCH);
	level_weigh(&evidence, &scene->memory, &scene->path, STRETCH, SCENE_LENGTH);
	assert_in_range(abs(evidence.likeliest), 0, 3);
}

/* The signal moved while nothing called for the memory. */
static void what_came_before_an_unseen_stretch_is_forgotten(void **state)
{
	struct scene *scene = *state;
	struct level_evidence evidence;

	scene_wave(scene, 5, 0.3);
	path_shift(&scene->path, STRETCH - 800, SCENE_LENGTH, 7);
	memory_extend(&scene->memory, &scene->path, STRETCH - 1000);
	scene->path.first = STRETCH - 600;
	memory_extend(&scene->memory, &scene->path, STRETCH);
	level_weigh(&evidence, &scene->memory, &scene->path, STRETCH, STRETCH + 200);
	assert_int_equal(evidence.likeliest, 0);
}

static void a_first_calm_after_long_doubt_is_called_to_the_start(void **state)
{
	struct scene *scene = *state;

	scene_wave(scene, 3, 0.3);
	path_shift(&scene->path, 100, SCENE_LENGTH, 100);
	path_doubt(&scene->path, 0, 1000, UNFOLD_CAUSE_TOO_FAST);
	assert_int_equal(memory_tether(&scene->memory, &scene->path, 100, 1000), 0);
	scene->memory.swing = 0;
	assert_int_equal(memory_tether(&scene->memory, &scene->path, STRETCH, SCENE_LENGTH), -100);
}

static void a_stretch_that_strays_far_is_called_home(void **state)
{
	struct scene *scene = *state;

	remember_wave(scene, 3, 0.3);
	assert_int_equal(memory_tether(&scene->memory, &scene->path, 0, 1000), 0);
	path_shift(&scene->path, STRETCH, SCENE_LENGTH, 4);
	assert_int_equal(memory_tether(&scene->memory, &scene->path, STRETCH, SCENE_LENGTH), 0);
	path_shift(&scene->path, STRETCH, SCENE_LENGTH, 96);
	assert_int_equal(memory_tether(&scene->memory, &scene->path, STRETCH, SCENE_LENGTH), -100);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE_TEST(a_fast_wave_is_placed_by_its_mean),
		SCENE_TEST(part_of_a_slow_wave_is_placed_by_its_shape),
		SCENE_TEST(a_wave_is_placed_by_its_start_if_a_pause_hides_in_it),
		SCENE_TEST(the_axis_outlasts_a_stretch_that_shows_none),
		SCENE_TEST(a_few_large_waves_say_little_of_their_level),
		SCENE_TEST(pulses_that_leap_keep_to_their_floor),
		SCENE_TEST(a_drift_goes_on_from_where_it_was),
		SCENE_TEST(what_came_before_an_unseen_stretch_is_forgotten),
		SCENE_TEST(a_first_calm_after_long_doubt_is_called_to_the_start),
		SCENE_TEST(a_stretch_that_strays_far_is_called_home),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
