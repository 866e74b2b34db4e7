// SPDX-License-Identifier: MIT
/*
 * Tektronix's .isf: the oscilloscope's answers to WFMOutpre? and CURVe?, once for each waveform.
 * Keys may be abbreviated, as in any SCPI message.
 */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "formats/axis.h"
#include "formats/vectors.h"
#include "io/escape.h"

#define MAX_PREAMBLE_SIZE 4096

static bool isf_recognises(const struct input *input)
{
	const char *text = (const char *)input->peeked + (*input->peeked == ':');

	return input->peeked_count > 8 &&
	       (!strncasecmp(text, "WFMP", 4) || !strncasecmp(text, "WFMO", 4));
}

/* The value of the last key that starts like this, without its opening quote; empty if none does. */
static const char *value_of(const char *preamble, const char *key)
{
	const char *value = "";
	bool quoted = false;

	for (const char *at = preamble; *at; at++) {
		quoted ^= *at == '"';
		if (!quoted && strchr(":;", *at) && strncasecmp(at + 1, key, strlen(key)) == 0) {
			value = at + strcspn(at, " ");
			value += strspn(value, " \"");
		}
	}
	return value;
}

static double number_of(const char *preamble, const char *key)
{
	return strtod(value_of(preamble, key), NULL);
}

static bool says(const char *preamble, const char *key, const char *value)
{
	return strncasecmp(value_of(preamble, key), value, strlen(value)) == 0;
}

/* Reads up to the samples. Gives 1, 0 if only padding is left, or -1. */
static int read_preamble(const char *name, FILE *stream, char text[MAX_PREAMBLE_SIZE + 1])
{
	size_t length = 0;

	for (int c; (c = getc(stream)) != EOF;) {
		if (length == 0 && (c <= ' ' || c == ';'))
			continue;
		if (length == MAX_PREAMBLE_SIZE)
			return fail("%s has no curve within %d bytes, the limit for an ISF header",
				    name, MAX_PREAMBLE_SIZE);
		text[length++] = (char)c;
		text[length] = '\0';
		if (c == ' ' && length > 7 &&
		    (!strcasecmp(text + length - 6, ":CURV ") ||
		     !strcasecmp(text + length - 7, ":CURVE ")))
			return 1;
	}
	return length ? fail("%s is truncated: it ends in its header", name) : 0;
}

/* An IEEE 488.2 block: #, the number of digits, the number of bytes, and the bytes. */
static int find_block(struct vector_source *file, FILE *stream, const char *preamble,
		      struct vector *vector)
{
	double bytes = number_of(preamble, "BYT_N");
	char kind = (char)(says(preamble, "BN_F", "FP") ? 'f' :
			   says(preamble, "BN_F", "RP") ? 'u' :
							  's');
	int digits = getc(stream) == '#' ? getc(stream) - '0' : 0;
	char size_text[16] = "";

	if (!(bytes == 4 || bytes == 8 || (kind != 'f' && (bytes == 1 || bytes == 2))) ||
	    digits < 1 || digits > 9 || fread(size_text, (size_t)digits, 1, stream) != 1 ||
	    strspn(size_text, "0123456789") != (size_t)digits || file->copy)
		return fail("%s is damaged: its curve is not a block of samples",
			    file->source.name);

	uint64_t size = strtoull(size_text, NULL, 10);

	vector->encoding = encoding_of(kind, (unsigned int)bytes, !says(preamble, "BYT_O", "LSB"));
	vector->offset = (uint64_t)ftello(stream);
	vector->stride = vector->encoding.bytes;
	vector->length = size / vector->stride;
	if (size > file->input->size - vector->offset || fseeko(stream, (off_t)size, SEEK_CUR))
		return fail("%s is truncated: it ends in its samples", file->source.name);
	return 0;
}

static int copy_list(struct vector_source *file, FILE *stream, const char *preamble,
		     struct vector *vector)
{
	char text[32], *end = text;

	if (file->count && !file->copy)
		return fail("%s is damaged: it mixes binary and text curves", file->source.name);
	vector->encoding = ENCODING_DOUBLE;
	vector->offset = file->copy ? (uint64_t)ftello(file->copy) : 0;
	vector->stride = sizeof(double);
	do {
		double value =
			fscanf(stream, " %31[-+.0-9eE]", text) == 1 ? strtod(text, &end) : NAN;

		if (isnan(value) || *end)
			return fail(
				"%s is truncated or damaged: its curve is not a list of numbers",
				file->source.name);
		if (vector_copy_number(file, value))
			return -1;
		vector->length++;
	} while (getc(stream) == ',');
	if ((double)vector->length < number_of(preamble, "NR_P"))
		return fail("%s is truncated: it ends in its samples", file->source.name);
	return 0;
}

static int add(struct vector_source *file, struct vector curve, const char *preamble,
	       const char *suffix)
{
	const char *id = value_of(preamble, "WFI"), *unit = value_of(preamble, "YUN");
	char *name = format_text("%.*s%s", (int)strcspn(id, ",\";"), id, suffix);
	struct vector *vector = vector_add(file, name);

	free(name);
	if (!vector)
		return -1;
	memcpy(curve.name, vector->name, sizeof(curve.name));
	copy_text_part(curve.unit, sizeof(curve.unit), unit,
		       says(preamble, "YUN", "Volt") ? 1 : strcspn(unit, "\";"));
	*vector = curve;
	return 0;
}

static int read_curve(struct vector_source *file, FILE *stream, const char *preamble)
{
	double period = number_of(preamble, "XIN"), scale = number_of(preamble, "YMU");
	struct vector curve = {
		.scale = scale,
		.zero = number_of(preamble, "YZE") - scale * number_of(preamble, "YOF"),
		.rate = rate_of_period(period, 0),
		.start_time = number_of(preamble, "XZE") - period * number_of(preamble, "PT_O"),
		.aside = says(preamble, "XUN", "Hz") ? "not a function of time" : NULL,
	};

	if (!isnormal(scale) || !isfinite(curve.zero))
		return fail("%s is damaged: its header has no vertical scale (YMULT)",
			    file->source.name);
	if ((says(preamble, "ENC", "ASC") ? copy_list : find_block)(file, stream, preamble, &curve))
		return -1;
	if (!says(preamble, "PT_F", "ENV"))
		return add(file, curve, preamble, "");

	/* The two bounds take turns. */
	struct vector second = curve;

	second.aside = "an envelope";
	second.length /= 2;
	second.rate /= 2;
	second.stride *= 2;
	if (add(file, second, preamble, " envelope:1"))
		return -1;
	second.offset += curve.stride;
	return add(file, second, preamble, " envelope:2");
}

static struct source *isf_open(const struct file_format *format, struct input *input,
			       const struct input_settings *settings)
{
	struct vector_source *file = vector_source_new(sizeof(*file), input);
	FILE *stream = input_stream(input);
	char preamble[MAX_PREAMBLE_SIZE + 1];
	int more = stream ? 1 : -1;

	(void)format;
	while (more > 0 && (more = read_preamble(input->name, stream, preamble)) > 0)
		more = read_curve(file, stream, preamble) ? -1 : 1;
	if (stream)
		fclose(stream);
	return source_unless(more || vector_source_start(file, settings->columns), &file->source);
}

const struct file_format isf_format = { "isf", "", .has_columns = true,
					.recognises = isf_recognises, .open = isf_open };
