/* SPDX-License-Identifier: MIT */
/* Looks names up in lists of words, which are separated by spaces. Letter case does not matter. */
#ifndef FORMATS_WORDS_H
#define FORMATS_WORDS_H

#include <stdbool.h>
#include <stddef.h>

bool is_one_of(const char *text, size_t length, const char *words);

/* Whether any run of letters in the name is one of them. */
bool has_word(const char *name, const char *words);

#endif
