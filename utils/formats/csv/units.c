// SPDX-License-Identifier: MIT
#include "formats/csv/units.h"

#include "cli/message.h"
#include "formats/words.h"

#define LONGEST_UNIT 16

static const struct {
	const char *symbol, *spellings;
} quantities[] = {
	[QUANTITY_NONE] = { "", "" },
	[QUANTITY_TIME] = { "s", "s sec secs second seconds sekunde sekunden seconde secondes" },
	[QUANTITY_VOLTAGE] = { "V", "v volt volts" },
	[QUANTITY_CURRENT] = { "A", "a amp amps ampere amperes" },
	[QUANTITY_RATE] = { "Hz", "hz hertz s/s sa/s sps samples/s samples/sec" },
};

static const struct {
	int exponent;
	const char *symbol, *spellings;
} prefixes[] = {
	{ -12, "p", "p pico" }, { -9, "n", "n nano" }, { -6, "\u00b5", "u micro" },
	{ -3, "m", "m milli" }, { 3, "k", "k kilo" },  { 6, "M", "mega" },
	{ 9, "G", "g giga" },
};

/* Micro is the only prefix outside ASCII, so it is known whatever code page has garbled it. */
static bool is_foreign(const char *text, size_t length)
{
	for (size_t i = 0; i < length; i++) {
		if ((unsigned char)text[i] < 0x80)
			return false;
	}
	return length <= 4;
}

/* Letter case is lost in many exports. Nobody folds megavolts, or samples at millihertz. */
static bool parse_prefix(const char *text, size_t length, struct unit *unit)
{
	if (length == 0 || is_foreign(text, length)) {
		unit->exponent = length ? -6 : 0;
		return true;
	}
	for (size_t i = 0; i < ARRAY_SIZE(prefixes); i++) {
		if (!is_one_of(text, length, prefixes[i].spellings))
			continue;
		unit->exponent = prefixes[i].exponent;
		if (unit->quantity == QUANTITY_RATE && unit->exponent == -3)
			unit->exponent = 6;
		/* Pa is no current, and GS no time. */
		return unit->quantity == QUANTITY_RATE ?
			       unit->exponent > 0 :
			       unit->exponent <= 3 &&
				       (unit->quantity != QUANTITY_CURRENT || unit->exponent > -12);
	}
	return false;
}

struct unit unit_parse(const char *text, size_t length)
{
	/* A meter says how it measured: "mV DC", "Vrms". */
	for (size_t tail = 2; tail <= 5 && tail < length; tail++) {
		if (is_one_of(text + length - tail, tail, "dc ac rms ac+dc") &&
		    text[length - tail - 1] != '+') {
			length -= tail + (text[length - tail - 1] == ' ' ||
					  text[length - tail - 1] == '_');
			break;
		}
	}
	for (size_t split = 0; length <= LONGEST_UNIT && split < length; split++) {
		for (size_t i = 1; i < ARRAY_SIZE(quantities); i++) {
			struct unit unit = { .quantity = (enum quantity)i };

			if (is_one_of(text + split, length - split, quantities[i].spellings) &&
			    parse_prefix(text, split, &unit))
				return unit;
		}
	}
	return (struct unit){ QUANTITY_NONE, 0 };
}

bool unit_is_electrical(struct unit unit)
{
	return unit.quantity == QUANTITY_VOLTAGE || unit.quantity == QUANTITY_CURRENT;
}

double unit_apply(struct unit unit, double value)
{
	static const double thousands[] = { 1, 1e3, 1e6, 1e9, 1e12 };

	/* Dividing by an exact power rounds once; 1e-3 is not exact. */
	return unit.exponent < 0 ? value / thousands[-unit.exponent / 3] :
				   value * thousands[unit.exponent / 3];
}

const char *unit_prefix(struct unit unit)
{
	for (size_t i = 0; i < ARRAY_SIZE(prefixes); i++) {
		if (prefixes[i].exponent == unit.exponent)
			return prefixes[i].symbol;
	}
	return "";
}

const char *unit_symbol(struct unit unit)
{
	return quantities[unit.quantity].symbol;
}
