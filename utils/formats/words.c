// SPDX-License-Identifier: MIT
#include "formats/words.h"

#include <ctype.h>
#include <string.h>

bool is_one_of(const char *text, size_t length, const char *words)
{
	while (*words) {
		size_t size = strcspn(words, " ");

		if (size == length && strncasecmp(words, text, length) == 0)
			return true;
		words += size + (words[size] == ' ');
	}
	return false;
}

bool has_word(const char *name, const char *words)
{
	while (*name) {
		size_t length = 0;

		while (isalpha((unsigned char)name[length]) || (unsigned char)name[length] >= 0x80)
			length++;
		if (length && is_one_of(name, length, words))
			return true;
		name += length ? length : 1;
	}
	return false;
}
