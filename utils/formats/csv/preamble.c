// SPDX-License-Identifier: MIT
/* Settings such as "Sample rate: 100 kHz", above a table or beside its first rows. */
#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "formats/csv/csv.h"

#define FIELD_SEPARATORS ",;\t|"

/*
 * Keys are written without their spaces and underscores. A phrase may stand anywhere in a line. A
 * short key must start a field, or "Y increment" would pass for "increment".
 */
struct keys {
	const char *phrases, *short_keys;
};

static const struct keys rate_keys = {
	"samplerate samplingrate samplefrequency samplingfrequency acquisitionrate scanrate abtastrate",
	"rate fs",
};
static const struct keys period_keys = {
	"sampleinterval samplinginterval sampleperiod samplingperiod timeinterval timestep timeincrement xincrement",
	"increment interval xinc tinc dt dx deltax deltat hresolution",
};
static const struct keys length_keys = {
	"recordlength numberofsamples nrofsamples numberofpoints",
	"samples points segmentsize blocksize",
};
static const struct keys signal_unit_keys = {
	"verticalunit verticalunits yunit yunits yunitlabel vunit",
	"unit units einheit",
};
static const struct keys time_unit_keys = {
	"horizontalunit horizontalunits xunit xunits xunitlabel hunit timeunit timeunits",
	"",
};

struct match {
	size_t line;
	const char *key, *rest;
};

static bool is_letter(char c)
{
	return isalpha((unsigned char)c) || (unsigned char)c >= 0x80;
}

/* Returns the text after the key, or NULL. */
static const char *match_key(const char *text, const char *keys)
{
	while (*keys) {
		const char *at = text;

		for (; *keys && *keys != ' ' && tolower((unsigned char)*at) == *keys; keys++) {
			at++;
			if (keys[1] && keys[1] != ' ' && *at && strchr(" _-", *at))
				at++;
		}
		if ((!*keys || *keys == ' ') && !is_letter(*at) && *at != '_')
			return at;
		keys += strcspn(keys, " ");
		keys += *keys == ' ';
	}
	return NULL;
}

/* Start with match zeroed. Each call finds the next line that has a key. */
static bool find_key(const struct table *table, const struct keys *keys, struct match *match)
{
	size_t end = table->first_row + (table->first_numeric >= 2 ? ROWS_WITH_SETTINGS : 0);

	match->line += match->key != NULL;
	for (; match->line < end && match->line < table->line_count; match->line++) {
		const char *text = table_line(table, match->line).text;
		bool starts_field = true;

		for (const char *at = text; *at; at++) {
			if (is_letter(*at) && (at == text || !is_letter(at[-1]))) {
				match->key = at;
				match->rest = match_key(at, keys->phrases);
				if (!match->rest && starts_field)
					match->rest = match_key(at, keys->short_keys);
				if (match->rest)
					return true;
			}
			starts_field = strchr(FIELD_SEPARATORS, *at) ||
				       (starts_field && !isalnum((unsigned char)*at));
		}
	}
	return false;
}

/* The next word, in which a digit may follow a letter, as in CH1. */
static struct cell word_at(const char *text)
{
	size_t length = 0;

	while (is_letter(text[length]) ||
	       (length && (isdigit((unsigned char)text[length]) || text[length] == '/')))
		length++;
	return (struct cell){ text, length };
}

static struct unit unit_at(const char *text, enum quantity quantity)
{
	struct cell word = word_at(text);
	struct unit unit = unit_parse(word.text, word.length);

	return unit.quantity == quantity ? unit : (struct unit){ 0 };
}

/* The first number, with the unit that stands before or after it. Stops at another key. */
static double value_after(const struct table *table, const char *text, enum quantity quantity)
{
	struct unit unit = { QUANTITY_NONE, 0 };
	bool in_key_field = true;
	struct number number;

	while (*text) {
		struct cell word = word_at(text);
		char mark = (char)(table->separator == ',' && text[-1] != '"' ? '.' : 0);
		size_t length =
			number_scan((struct cell){ text, strnlen(text, 64) }, mark, &number);

		if (length) {
			text += length + strspn(text + length, " \"([" FIELD_SEPARATORS);
			if (unit_at(text, quantity).quantity)
				unit = unit_at(text, quantity);
			return unit_apply(unit, number.value);
		}
		if (unit_at(text, quantity).quantity)
			unit = unit_at(text, quantity);
		else if (word.length && !in_key_field && text[word.length] != ':')
			return 0;
		in_key_field &= !strchr(FIELD_SEPARATORS, *text);
		text += word.length ? word.length : 1;
	}
	return 0;
}

/* Some settings are a small table themselves, with each value under its key. */
static double value_below(const struct table *table, const struct match *match)
{
	const char *rest = table_line(table, match->line).text;
	struct number number;
	size_t column = 0;
	struct row row;

	if (match->line + 1 >= table->first_row)
		return 0;
	for (cell_next(&rest, table->separator); rest && rest <= match->key; column++)
		cell_next(&rest, table->separator);
	row_split(&row, table_line(table, match->line + 1).text, table->separator);
	return cell_number(row_cell(&row, column), 0, &number) ? number.value : 0;
}

static double find_value(const struct table *table, const struct keys *keys, enum quantity quantity)
{
	for (struct match match = { 0 }; find_key(table, keys, &match);) {
		double value = value_after(table, match.rest, quantity);

		if (value == 0)
			value = value_below(table, &match);
		if (value >= 1e-15 && value <= 1e15)
			return value;
	}
	return 0;
}

double preamble_rate(const struct table *table)
{
	double rate = find_value(table, &rate_keys, QUANTITY_RATE);
	double period = find_value(table, &period_keys, QUANTITY_TIME);

	/* An export with fewer points than the acquisition has the longer period. */
	return period != 0 && !(fabs(rate * period - 1) < 0.01) ? rate_of_period(period, 0) : rate;
}

double preamble_length(const struct table *table)
{
	return find_value(table, &length_keys, QUANTITY_NONE);
}

/* The unit with this index among those in the text, or else the last. */
static struct unit nth_unit(const char *text, size_t index, bool of_time)
{
	struct unit found = { QUANTITY_NONE, 0 };

	while (*text) {
		struct cell word = word_at(text);
		struct unit unit = unit_parse(word.text, word.length);

		if (of_time ? unit.quantity == QUANTITY_TIME : unit_is_electrical(unit)) {
			found = unit;
			if (index-- == 0)
				break;
		}
		text += word.length ? word.length : 1;
	}
	return found;
}

struct unit preamble_time_unit(const struct table *table)
{
	struct match match = { 0 };

	return nth_unit(find_key(table, &time_unit_keys, &match) ? match.rest : "", 0, true);
}

/* A line has its units above their columns, or in a list; or each channel has a line of its own. */
void preamble_fill_units(struct table *table, const size_t *signals, size_t count)
{
	struct unit *units = allocate(count, sizeof(*units));
	size_t first = 0;
	struct row row;

	for (struct match match = { 0 };
	     first < count && find_key(table, &signal_unit_keys, &match);) {
		if (!nth_unit(match.rest, 0, false).quantity)
			continue;
		row_split(&row, table_line(table, match.line).text, table->separator);
		for (size_t i = first; i < count; i++) {
			struct cell above = row_cell(&row, signals[i]);

			units[i] = unit_parse(above.text, above.length);
			if (!unit_is_electrical(units[i]))
				units[i] = nth_unit(match.rest, i - first, false);
		}
		first++;
	}
	for (size_t i = 0; i < count; i++) {
		struct column *column = &table->columns[signals[i]];

		if (!unit_is_electrical(column->unit) && !column->other_unit[0])
			column->unit = units[i];
	}
	free(units);
}
