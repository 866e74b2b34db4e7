/* SPDX-License-Identifier: MIT */
/* Hands a large JSON object to Jansson in small parts, so that its size does not matter. */
#ifndef FORMATS_SIGMF_JSON_H
#define FORMATS_SIGMF_JSON_H

#include <jansson.h>

#include "io/input.h"

/* Gets each member of the object; of a member that is an array, each element in turn. */
typedef int json_visitor(void *user, const char *key, json_t *value);

/* The object is the next `size` bytes of the input, or fewer. */
int json_walk(struct input *input, uint64_t size, json_visitor *visit, void *user);

#endif
