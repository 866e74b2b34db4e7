// SPDX-License-Identifier: MIT
/*
 * fuzz-readers SEED ROUNDS FILE... feeds mutations of the files to the readers, and prints how many
 * were read and how many refused. A file that ends in .scan-type or .columns holds a value of that
 * option. After a crash, the input that caused it is case.* in the working directory.
 */
#include <stdlib.h>
#include <string.h>

#include "commands/circuit.h"
#include "formats/format.h"

#define MAX_CASE_SIZE 16384
#define BLOCK_FRAMES 7

struct test_case {
	char bytes[MAX_CASE_SIZE + 1];
	size_t size;
};

static const char *const tokens[] = {
	"\n",
	"\r",
	",",
	";",
	"\t",
	" ",
	"\"",
	"-",
	".",
	"e308",
	"e-320",
	"(",
	")",
	"[",
	"]",
	"{",
	"}",
	":",
	"#",
	"0",
	"1",
	"64",
	"65",
	"4294967296",
	"99999999999999999999",
	"nan",
	"mV",
	"\xb5s",
	"12:00:00",
	"Time",
	"rate",
	"\xff\xff\xff\xff",
	"\xef\xbb\xbf",
	"\xef\xbc",
};

static size_t below(struct random *random, size_t limit)
{
	return (size_t)(random_uniform(random) * (double)limit);
}

static void insert(struct test_case *test, size_t at, const char *bytes, size_t size)
{
	char copy[MAX_CASE_SIZE];

	if (test->size + size > MAX_CASE_SIZE)
		return;
	memcpy(copy, bytes, size);
	memmove(test->bytes + at + size, test->bytes + at, test->size - at);
	memcpy(test->bytes + at, copy, size);
	test->size += size;
}

static void mutate(struct test_case *test, struct random *random)
{
	/* Headers come first, and have most of the logic. */
	size_t at = below(random, below(random, 2) ? test->size : below(random, test->size));
	size_t length = below(random, below(random, test->size - at) / 8 + 2);
	const char *token = tokens[below(random, ARRAY_SIZE(tokens))];

	length = length < test->size - at ? length : test->size - at;
	switch (below(random, 12)) {
	case 0:
		test->size = at;
		break;
	case 1:
	case 2:
		test->size -= length;
		memmove(test->bytes + at, test->bytes + at + length, test->size - at);
		break;
	case 3:
		for (size_t copies = 1 << below(random, 10); copies--;)
			insert(test, at, test->bytes + at, length);
		break;
	case 4:
	case 5:
	case 6:
		insert(test, at, token, strlen(token));
		break;
	case 7:
	case 8:
		memcpy(test->bytes + at, token, strnlen(token, test->size - at));
		break;
	default:
		test->bytes[at] = (char)(below(random, 4) ? below(random, 256) : 0);
	}
}

static void store(const char *path, const char *bytes, size_t size)
{
	FILE *file = fopen(path, "w");

	if (!file || fwrite(bytes, 1, size, file) != size || fclose(file))
		abort();
}

static void load(const char *path, struct test_case *test)
{
	FILE *file = fopen(path, "r");

	if (!file)
		abort();
	test->size = fread(test->bytes, 1, MAX_CASE_SIZE, file);
	fclose(file);
}

static bool read_to_the_end(const char *path, const struct input_settings *settings)
{
	struct source *source = source_open_file(path, settings, NULL);
	struct frames frames;
	int error;

	if (!source)
		return false;
	if (source->channel_count < 1 || source->channel_count > MAX_CHANNELS ||
	    !(source->rate >= 0))
		abort();
	frames_allocate(&frames, source, BLOCK_FRAMES, false);
	do {
		error = source_read(source, &frames);
		if (frames.count > BLOCK_FRAMES)
			abort();
	} while (frames.count);
	frames_free(&frames);
	source->close(source);
	return error == 0;
}

static bool try_case(const char *extension, struct test_case *test)
{
	static const char table[] = "Time,CH1 (V),CH2\n0,1,2\n1,3,4\n2,1,1\n";
	static const char dump[5040] = "some scans";
	struct input_settings settings = { 0 };
	char path[64];

	settings.keep_missing = test->size % 2;
	snprintf(path, sizeof(path), "case%s", extension);
	store(path, test->bytes, test->size);
	test->bytes[test->size] = '\0';
	if (strcmp(extension, ".scan-type") == 0) {
		settings.scan_type = test->bytes;
		store("case.data", dump, sizeof(dump));
	} else if (strcmp(extension, ".columns") == 0) {
		settings.columns = test->bytes;
		store("case.data", table, strlen(table));
	} else {
		return read_to_the_end(path, &settings);
	}
	return read_to_the_end("case.data", &settings);
}

int main(int argc, char **argv)
{
	static struct test_case test;
	unsigned long read = 0;

	if (argc < 4)
		usage_error("fuzz-readers SEED ROUNDS FILE...");

	struct random random = random_new(strtoull(argv[1], NULL, 10), 0);
	unsigned long rounds = strtoul(argv[2], NULL, 10);

	for (unsigned long i = 0; i < rounds; i++) {
		const char *seed = argv[3 + below(&random, (size_t)argc - 3)];

		load(seed, &test);
		for (size_t count = 1 << below(&random, 4); count--;)
			mutate(&test, &random);
		read += try_case(path_extension(seed), &test);
	}
	printf("%lu %lu\n", read, rounds - read);
	return 0;
}
