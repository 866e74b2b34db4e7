/* SPDX-License-Identifier: MIT */
/* The units that a table of samples may be in. */
#ifndef FORMATS_CSV_UNITS_H
#define FORMATS_CSV_UNITS_H

#include <stdbool.h>
#include <stddef.h>

enum quantity {
	QUANTITY_NONE,
	QUANTITY_TIME,
	QUANTITY_VOLTAGE,
	QUANTITY_CURRENT,
	QUANTITY_RATE,
};

struct unit {
	enum quantity quantity;
	int exponent; /* -3 for milli */
};

/* The text must be a unit and nothing else: "mV", "Volts", "us", "kSa/s". */
struct unit unit_parse(const char *text, size_t length);

bool unit_is_electrical(struct unit unit);

/* The value in the unit without a prefix. */
double unit_apply(struct unit unit, double value);

/* "mV" is made of "m" and "V". */
const char *unit_prefix(struct unit unit);
const char *unit_symbol(struct unit unit);

#endif
