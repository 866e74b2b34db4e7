/* SPDX-License-Identifier: MIT */
/* A path with storage of its own, for testing the parts of auto one by one. */
#ifndef UNFOLD_TESTS_SCENE_H
#define UNFOLD_TESTS_SCENE_H

#include <stdlib.h>

#include "auto/rest.h"
#include "support.h"

#define SCENE_LENGTH 5000
#define SCENE_TEST(test) cmocka_unit_test_setup_teardown(test, scene_new, scene_free)

struct scene {
	float y[SCENE_LENGTH], repair[SCENE_LENGTH];
	int32_t k[SCENE_LENGTH];
	uint8_t flags[SCENE_LENGTH], cause[SCENE_LENGTH];
	enum mark marks[SCENE_LENGTH];
	struct habits habits;
	struct path path;
	struct memory memory;
};

static inline int scene_new(void **state)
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
	scene->memory.kernels = kernels_get();
	return 0;
}

static inline int scene_free(void **state)
{
	free(*state);
	return 0;
}

static inline void scene_set(struct scene *scene, ptrdiff_t n, double value)
{
	scene->k[n] = (int32_t)lrint(value);
	scene->y[n] = (float)(value - scene->k[n]);
}

static inline void scene_wave(struct scene *scene, double size, double pace)
{
	for (ptrdiff_t n = 0; n < SCENE_LENGTH; n++)
		scene_set(scene, n, size * sin(pace * (double)n));
}

#endif
