// SPDX-License-Identifier: MIT
/* What happens to doubtful samples, and to their neighbours, as they leave the default method. */
#include "auto/guard.h"
#include "scene.h"

static void release(struct scene *scene, struct guard *guard, ptrdiff_t count)
{
	guard_release(guard, &scene->path, scene->marks, count, SCENE_LENGTH, SCENE_LENGTH);
}

static void release_all(struct scene *scene)
{
	struct guard guard;

	guard_restart(&guard);
	release(scene, &guard, SCENE_LENGTH);
}

static void doubt(struct scene *scene, ptrdiff_t start, ptrdiff_t end)
{
	path_doubt(&scene->path, start, end, UNFOLD_CAUSE_TOO_FAST);
}

static int64_t span(const struct scene *scene)
{
	int32_t low = 0, high = 0;

	for (ptrdiff_t n = 0; n < SCENE_LENGTH; n++) {
		low = scene->k[n] < low ? scene->k[n] : low;
		high = scene->k[n] > high ? scene->k[n] : high;
	}
	return high - low;
}

static void only_doubtful_samples_that_stray_are_folded_back(void **state)
{
	struct scene *scene = *state;

	scene_wave(scene, 3, 0.3);
	path_shift(&scene->path, 4000, SCENE_LENGTH, 100);
	release_all(scene);
	assert_int_equal(span(scene), 106);
	doubt(scene, 3000, SCENE_LENGTH);
	release_all(scene);
	assert_int_equal(span(scene), 6);
	assert_true(path_folds(&scene->path, 3000, 4000));
}

static void what_has_left_still_sets_the_bound(void **state)
{
	struct scene *scene = *state;
	struct guard guard;

	scene_wave(scene, 30, 0.3);
	guard_restart(&guard);
	release(scene, &guard, 2000);
	doubt(scene, 0, SCENE_LENGTH);
	path_shift(&scene->path, 4000, SCENE_LENGTH, 1000);
	release(scene, &guard, SCENE_LENGTH);
	assert_int_equal(span(scene), 60);
}

static void a_possible_pattern_sets_the_bound_only_if_nothing_else_can(void **state)
{
	struct scene *scene = *state;

	scene_wave(scene, 30, 0.3);
	path_doubt(&scene->path, 0, SCENE_LENGTH, UNFOLD_CAUSE_PATTERN);
	release_all(scene);
	assert_int_equal(span(scene), 60);
	for (ptrdiff_t n = 4000; n < SCENE_LENGTH; n++) {
		scene_set(scene, n, sin((double)n));
		path_judge(&scene->path, n, UNFOLD_CAUSE_NONE);
	}
	release_all(scene);
	assert_in_range(span(scene), 2, 8);
}

static void doubt_takes_in_only_islands_shorter_than_itself(void **state)
{
	struct scene *scene = *state;

	scene_wave(scene, 3, 0.3);
	doubt(scene, 100, 120);
	doubt(scene, 300, 500);
	doubt(scene, 800, 1000);
	doubt(scene, 1600, 2500);
	doubt(scene, 4000, 4100);
	path_shift(&scene->path, 500, 800, 100);
	release_all(scene);
	assert_false(path_doubts(&scene->path, 0, 100));
	for (ptrdiff_t n = 100; n < 2500; n++)
		assert_false(path_is_sound(&scene->path, n));
	assert_false(path_doubts(&scene->path, 2501, 4000));
	assert_int_equal(span(scene), 6);
}

static void short_pauses_leave_their_stretches_trusted(void **state)
{
	struct scene *scene = *state;

	for (ptrdiff_t n = 0; n < SCENE_LENGTH; n += 200)
		doubt(scene, n, n + 40);
	release_all(scene);
	for (ptrdiff_t n = 0; n < SCENE_LENGTH; n += 200)
		assert_false(path_doubts(&scene->path, n + 40, n + 200));
}

static void the_core_looks_at_the_level_after_long_doubt(void **state)
{
	struct scene *scene = *state;

	doubt(scene, 0, 200);
	doubt(scene, 2000, 2020);
	doubt(scene, 3500, 3700);
	release_all(scene);
	assert_int_equal(scene->marks[200], MARK_CHECK_LEVEL);
	assert_int_equal(scene->marks[2020], 0);
	assert_int_equal(scene->marks[3700], MARK_CHECK_LEVEL);
}

static void a_start_that_was_lost_or_long_in_doubt_does_not_set_the_level(void **state)
{
	struct scene *scene = *state;

	path_lose(&scene->path, 0, 200, 0);
	release_all(scene);
	assert_int_equal(scene->marks[200], MARK_NEW_LEVEL);
	doubt(scene, 0, 3000);
	release_all(scene);
	assert_int_equal(scene->marks[3000], MARK_NEW_LEVEL);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE_TEST(only_doubtful_samples_that_stray_are_folded_back),
		SCENE_TEST(what_has_left_still_sets_the_bound),
		SCENE_TEST(a_possible_pattern_sets_the_bound_only_if_nothing_else_can),
		SCENE_TEST(doubt_takes_in_only_islands_shorter_than_itself),
		SCENE_TEST(short_pauses_leave_their_stretches_trusted),
		SCENE_TEST(the_core_looks_at_the_level_after_long_doubt),
		SCENE_TEST(a_start_that_was_lost_or_long_in_doubt_does_not_set_the_level),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
