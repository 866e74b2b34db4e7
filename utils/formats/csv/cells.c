// SPDX-License-Identifier: MIT
#include "formats/csv/cells.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define LONGEST_NUMBER 400

/* Up to these, a mantissa and a power of ten are exact doubles, and one operation rounds right. */
#define EXACT_DIGITS 15
#define EXACT_POWER 22

static bool is_digit(char c)
{
	return c >= '0' && c <= '9';
}

struct cell cell_trim(struct cell cell)
{
	while (cell.length && isblank((unsigned char)cell.text[cell.length - 1]))
		cell.length--;
	while (cell.length && isblank((unsigned char)*cell.text)) {
		cell.text++;
		cell.length--;
	}
	return cell;
}

bool cell_has_only(struct cell cell, const char *characters)
{
	return strspn(cell.text, characters) >= cell.length;
}

/* A doubled quote stands for a quote. */
static const char *closing_quote(const char *text)
{
	const char *quote = strchr(text, '"');

	while (quote && quote[1] == '"')
		quote = strchr(quote + 2, '"');
	return quote;
}

static const char *cell_end(const char *start, char separator)
{
	const char *at = start;

	/* The spaces in "x: 1" separate nothing. */
	for (; *at && *at != separator && (separator != ' ' || *at != '\t'); at++) {
		if (separator == ' ' && (*at == ':' || *at == '=') && !is_digit(*start))
			at += strspn(at + 1, " ");
	}
	return at;
}

struct cell cell_next(const char **text, char separator)
{
	const char *start = *text;

	while (*start == ' ' || (*start == '\t' && separator != '\t'))
		start++;

	const char *quote = *start == '"' ? closing_quote(start + 1) : NULL;
	const char *end = cell_end(quote ? quote : start, separator);
	struct cell cell = cell_trim((struct cell){ start, (size_t)(end - start) });

	*text = *end ? end + 1 : NULL;
	if (quote && quote == start + cell.length - 1)
		return cell_trim((struct cell){ start + 1, cell.length - 2 });
	return cell;
}

void row_split(struct row *row, const char *text, char separator)
{
	row->count = 0;
	for (size_t column = 0; text; column++) {
		struct cell cell = cell_next(&text, separator);

		if (column < MAX_COLUMNS)
			row->cells[column] = cell;
		if (cell.length)
			row->count = column + 1;
	}
}

struct cell row_cell(const struct row *row, size_t column)
{
	return column < row->count && column < MAX_COLUMNS ? row->cells[column] :
							     (struct cell){ "", 0 };
}

struct cell cell_undress(struct cell *cell)
{
	const char *text = cell->text;
	size_t end = cell->length, start = 0, word = 0;

	end -= end > 3 && text[end - 3] == '*' ? 2 : 0; /* a checksum */
	while (end && strchr(";,:)]}>#$*!| ", text[end - 1]))
		end--;
	for (size_t i = 0; i < end; i++) {
		/* The colons of a clock end no label. */
		bool in_clock = text[i] == ':' && is_digit(text[word]) && is_digit(text[i + 1]);

		if ((strchr(":=>]", text[i]) && !in_clock) ||
		    (strchr(" [({<$#@*'", text[i]) &&
		     strcspn(text + start, "0123456789-") >= i - start))
			start = i + 1;
		word = strchr(" [", text[i]) ? i + 1 : word;
	}

	/* X1.5 has a label, but X1 is a name. */
	while (memchr(text + start, '.', end - start) && isalpha((unsigned char)text[start]))
		start++;
	*cell = cell_trim((struct cell){ text + start, end - start });
	return cell_trim((struct cell){ text, start });
}

struct decimal {
	uint64_t mantissa; /* exact up to 19 digits */
	int digits, exponent;
	bool any_digit;
};

static const char *scan_digits(const char *at, const char *end, struct decimal *decimal,
			       bool is_fraction)
{
	for (; at < end && is_digit(*at); at++) {
		decimal->mantissa = 10 * decimal->mantissa + (uint64_t)(*at - '0');
		decimal->digits += decimal->digits || *at != '0';
		decimal->exponent -= is_fraction;
		decimal->any_digit = true;
	}
	return at;
}

static const char *scan_exponent(const char *at, const char *end, struct decimal *decimal)
{
	if (end - at < 2 || (*at != 'e' && *at != 'E'))
		return at;

	const char *digit = at + 1 + (at[1] == '-' || at[1] == '+');
	int exponent = 0;

	if (digit == end || !is_digit(*digit))
		return at;
	for (; digit < end && is_digit(*digit); digit++)
		exponent = exponent < 10000 ? 10 * exponent + (*digit - '0') : exponent;
	decimal->exponent += at[1] == '-' ? -exponent : exponent;
	return digit;
}

static double value_of(const struct decimal *decimal, const char *text, size_t length)
{
	static const double powers[EXACT_POWER + 1] = {
		1e0,  1e1,  1e2,  1e3,	1e4,  1e5,  1e6,  1e7,	1e8,  1e9,  1e10, 1e11,
		1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
	};

	if (decimal->digits <= EXACT_DIGITS && abs(decimal->exponent) <= EXACT_POWER) {
		double mantissa = (*text == '-' ? -1 : 1) * (double)decimal->mantissa;

		return decimal->exponent < 0 ? mantissa / powers[-decimal->exponent] :
					       mantissa * powers[decimal->exponent];
	}

	char copy[LONGEST_NUMBER + 1];

	for (size_t i = 0; i < length; i++)
		copy[i] = (char)(text[i] == ',' ? '.' : text[i]);
	copy[length] = '\0';
	return strtod(copy, NULL);
}

size_t number_scan(struct cell cell, char mark, struct number *number)
{
	const char *at = cell.text, *end = at + cell.length;
	struct decimal decimal = { 0 };

	*number = (struct number){ 0 };
	at += at < end && (*at == '-' || *at == '+');
	at = scan_digits(at, end, &decimal, false);

	/* A comma needs digits on both sides, or it would be the end of "1, 2". */
	if (at < end &&
	    ((*at == '.' && mark != ',') ||
	     (*at == ',' && mark != '.' && decimal.any_digit && at + 1 < end && is_digit(at[1])))) {
		number->mark = *at;
		at = scan_digits(at + 1, end, &decimal, true);
	}
	at = scan_exponent(at, end, &decimal);
	if (!decimal.any_digit || at - cell.text > LONGEST_NUMBER)
		return 0;
	number->digits = decimal.digits;
	number->place = decimal.exponent;
	number->value = value_of(&decimal, cell.text, (size_t)(at - cell.text));
	return (size_t)(at - cell.text);
}

static bool is_not_finite(struct cell cell, struct number *number)
{
	size_t sign = cell.length && (*cell.text == '-' || *cell.text == '+');
	bool is_nan =
		is_one_of(cell.text + sign, cell.length - sign, "nan nan(ind) 1.#ind 1.#qnan");

	number->value = is_nan ? NAN : INFINITY;
	return is_nan ||
	       is_one_of(cell.text + sign, cell.length - sign, "inf infinity \u221e 1.#inf");
}

void number_set_unit(struct number *number, struct unit unit)
{
	number->unit = unit;
	number->value = unit_apply(unit, number->value);
	number->place += unit.exponent;
}

bool cell_number(struct cell cell, char mark, struct number *number)
{
	size_t length = number_scan(cell, mark, number);

	if (length == cell.length)
		return length != 0;

	struct cell rest = cell_trim((struct cell){ cell.text + length, cell.length - length });

	if (length)
		number->unit = unit_parse(rest.text, rest.length);
	if (number->unit.quantity == QUANTITY_NONE || number->unit.quantity == QUANTITY_RATE)
		return is_not_finite(cell, number);
	number_set_unit(number, number->unit);
	return true;
}

size_t cell_code(struct cell cell, unsigned int radix, uint64_t *code)
{
	size_t first = cell.length > 2 && strncasecmp(cell.text, "0x", 2) == 0 ? 2 : 0;
	size_t end = cell.length -
		     (cell.length && tolower((unsigned char)cell.text[cell.length - 1]) == 'h');

	*code = 0;
	for (size_t i = first; i < end; i++) {
		unsigned char digit = (unsigned char)cell.text[i];
		unsigned int value = isdigit(digit) ? digit - '0' : tolower(digit) - 'a' + 10;

		if (!isxdigit(digit) || value >= radix || *code > UINT64_MAX / radix)
			return 0;
		*code = *code * radix + value;
	}
	return end - first;
}

static int two_digits(const char *text)
{
	return is_digit(text[0]) && is_digit(text[1]) ? 10 * (text[0] - '0') + text[1] - '0' : -1;
}

bool cell_clock(struct cell cell, struct number *number)
{
	const char *colon = memchr(cell.text, ':', cell.length), *end = cell.text + cell.length;

	if (!colon || colon == cell.text || !is_digit(colon[-1]) || end - colon < 6 ||
	    colon[3] != ':' || two_digits(colon + 1) < 0 || two_digits(colon + 4) < 0)
		return false;

	bool two = colon - cell.text >= 2 && is_digit(colon[-2]);
	int hours = two ? two_digits(colon - 2) : colon[-1] - '0';

	number_scan((struct cell){ colon + 4, (size_t)(end - colon - 4) }, 0, number);
	if (!(number->value < 62))
		return false;
	if (end[-1] == 'M' && (end[-2] == 'A' || end[-2] == 'P'))
		hours = hours % 12 + (end[-2] == 'P' ? 12 : 0);
	number->value += 3600 * hours + 60 * two_digits(colon + 1);
	number->digits = EXACT_DIGITS;
	number->unit = (struct unit){ QUANTITY_TIME, 0 };
	return true;
}

bool cell_is_placeholder(struct cell cell)
{
	if (cell.length > 1 && *cell.text == '#' && strchr("!?", cell.text[cell.length - 1]))
		return cell.length <= strlen("#UNKNOWN!");
	return is_one_of(cell.text, cell.length, "n/a #n/a #nv na null none - ? error overflow");
}
