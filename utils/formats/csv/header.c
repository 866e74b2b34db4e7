// SPDX-License-Identifier: MIT
/* Names, units and radixes, from the lines just above the table and from its cells. */
#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "formats/csv/csv.h"
#include "io/escape.h"

/* Remarks and damaged rows may stand between the header and the table. */
#define MOST_HEADER_LINES 6
#define FEWEST_BINARY_DIGITS 6

/* Names may contain spaces even where spaces separate the numbers. */
enum spacing {
	AT_EVERY_SPACE,
	AFTER_BRACKETS,
	AT_WIDE_SPACES,
	NOT_BEFORE_BRACKETS_OR_DIGITS,
	SPACINGS,
};

struct header_line {
	char *text;
	struct row row;
};

static bool separates(enum spacing spacing, const char *space, size_t width)
{
	if (spacing == AFTER_BRACKETS)
		return space[-1] == ')' || space[-1] == ']';
	if (spacing == AT_WIDE_SPACES)
		return width > 1 || *space == '\t';
	return spacing == AT_EVERY_SPACE || !strchr("([0123456789", space[width]);
}

static bool split_at_spaces(struct header_line *line, const char *text, size_t columns)
{
	for (enum spacing spacing = 0; spacing < SPACINGS; spacing++) {
		char *to = line->text;

		for (const char *at = text; *at;) {
			size_t width = strspn(at, " \t");

			*to++ = (char)(!width ? *at : separates(spacing, at, width) ? '\t' : ' ');
			at += width ? width : 1;
		}
		*to = '\0';
		row_split(&line->row, line->text, '\t');
		if (line->row.count == columns)
			return true;
	}
	return false;
}

/* "Range: 500 mV" and "size=400" are settings, whose units are not the column's. */
static bool has_value(struct cell cell)
{
	bool assigned = false;

	for (size_t i = 0; i < cell.length && cell.text[i] != '['; i++) {
		if (assigned && isdigit((unsigned char)cell.text[i]))
			return true;
		assigned = cell.text[i] == ':' || cell.text[i] == '=' ||
			   (assigned && strchr(" +-.", cell.text[i]));
	}
	return false;
}

/* Splits the line that lies `distance` above the table. False if it does not fit the columns. */
static bool split_header(const struct table *table, size_t distance, struct header_line *line)
{
	if (distance > table->first_row)
		return false;

	const char *text = table_line(table, table->first_row - distance).text;
	char separator = table->separator;
	size_t named = 0, numeric = 0;

	text += strspn(text, separator == ' ' ? "#%/! \t" : separator == ';' ? "#%/! " : "#%/!; ");
	free(line->text);
	line->text = format_text("%s", text);
	if (separator != ' ')
		row_split(&line->row, line->text, separator);
	else if (!split_at_spaces(line, text, table->column_count))
		return false;
	for (size_t i = 0; i < table->column_count; i++) {
		if (table->columns[i].numeric && has_value(row_cell(&line->row, i)))
			return false;
		numeric += table->columns[i].numeric;
		named += table->columns[i].numeric && row_cell(&line->row, i).length;
	}

	/* A lone cell in the first of several columns is a title. */
	return named && (numeric == 1 || line->row.count > 1);
}

/* The last pair of brackets. */
static bool find_brackets(struct cell cell, struct cell *before, struct cell *inside)
{
	size_t end = cell.length;

	while (end && !strchr(")]", cell.text[end - 1]))
		end--;

	const char *open =
		end ? memrchr(cell.text, cell.text[end - 1] == ')' ? '(' : '[', end) : NULL;

	if (!open)
		return false;
	*before = (struct cell){ cell.text, (size_t)(open - cell.text) };
	*inside = cell_trim((struct cell){ open + 1, end - before->length - 2 });
	return true;
}

/* A bare A is the name of a channel more often than a unit. */
static struct unit bare_unit(struct cell cell)
{
	return unit_parse(cell.text, is_one_of(cell.text, cell.length, "a") ? 0 : cell.length);
}

/* "CH1 in mV", "CH1mV", "U/mV", "ch1_mV". Returns the name without the unit. */
static struct cell take_last_word(struct cell cell, struct column *heading)
{
	size_t start = cell.length;
	struct number number;

	start -= start > 3 && is_one_of(cell.text + start - 2, 2, "dc ac") ? 3 : 0;
	while (start && !strchr(" _/", cell.text[start - 1]))
		start--;

	bool joined = start == 0;

	while (joined && start < cell.length && isalpha((unsigned char)cell.text[start]))
		start++;
	if (joined)
		start = start && start < cell.length && isdigit((unsigned char)cell.text[start]) ?
				start + 1 :
				0;

	struct unit unit = bare_unit((struct cell){ cell.text + start, cell.length - start });

	if (unit.quantity == QUANTITY_NONE || cell_number(cell, 0, &number))
		return cell;
	heading->unit = unit;
	if (joined)
		return start ? (struct cell){ cell.text, start } : cell;
	cell = cell_trim((struct cell){ cell.text, start - 1 });
	if (cell.length >= 2 && strncasecmp(cell.text + cell.length - 2, "in", 2) == 0 &&
	    (cell.length == 2 || cell.text[cell.length - 3] == ' '))
		cell.length -= 2;
	return cell_trim(cell);
}

/* Stores the unit that the cell gives, and returns the rest. */
static struct cell take_unit(struct cell cell, struct column *heading)
{
	struct cell before, inside;

	if (!find_brackets(cell, &before, &inside))
		return take_last_word(cell, heading);

	struct unit unit = unit_parse(inside.text, inside.length);
	bool ends_there = strchr(")]", cell.text[cell.length - 1]);

	/* adc[15:0] and adc[15..0] are buses, and adc[3] is a wire. */
	if (cell_has_only(inside, "0123456789:.") && inside.length) {
		char *end;
		long high = strtol(inside.text, &end, 10);
		long span = labs(high - strtol(end + strspn(end, ":."), NULL, 10));

		heading->bits = strspn(end, ":.") && span < 64 ? (unsigned int)span + 1 : 0;
		return cell;
	}

	/* V(a) is a circuit simulator's name for the voltage of a node. */
	if (is_one_of(before.text, before.length, "v i") && inside.length &&
	    (unit.quantity == QUANTITY_NONE ||
	     islower((unsigned char)inside.text[inside.length - 1])))
		return cell;
	if (unit.quantity != QUANTITY_NONE)
		heading->unit = unit;
	else if (!ends_there)
		return take_last_word(cell, heading);
	else if (inside.length < sizeof(heading->other_unit))
		copy_text_part(heading->other_unit, sizeof(heading->other_unit), inside.text,
			       inside.length);
	else
		return cell;
	return ends_there ? cell_trim(before) : cell;
}

/* By the last word of a cell such as "Radix - UNSIGNED". */
static unsigned int radix_of(struct cell cell)
{
	const char *space = memrchr(cell.text, ' ', cell.length);
	const char *word = space ? space + 1 : cell.text;
	size_t length = cell.length - (size_t)(word - cell.text);

	return 16 * is_one_of(word, length, "hex") + 8 * is_one_of(word, length, "octal") +
	       10 * is_one_of(word, length, "signed unsigned") +
	       2 * is_one_of(word, length, "binary");
}

/* How many of a line's cells, over columns of numbers, are of each kind. */
struct content {
	bool fits;
	size_t cells, numbers, radixes, bare_units, units;
	bool leads; /* the first says that it is a time, or has a unit */
};

static struct content inspect(const struct table *table, size_t distance, struct header_line *line)
{
	struct content content = { .fits = split_header(table, distance, line) };
	struct number number;

	for (size_t i = 0; content.fits && i < table->column_count; i++) {
		struct cell cell = row_cell(&line->row, i), before, inside;
		struct column found = { 0 };

		if (!table->columns[i].numeric)
			continue;
		take_unit(cell, &found);
		if (content.cells++ == 0)
			content.leads =
				found.unit.quantity || is_one_of(cell.text, cell.length, "time");
		content.numbers += cell_number(cell, 0, &number);
		content.radixes += radix_of(cell) != 0;
		content.units += found.unit.quantity != QUANTITY_NONE;
		content.bare_units += bare_unit(cell).quantity ||
				      (find_brackets(cell, &before, &inside) && !before.length);
	}
	return content;
}

/* Fills in what is still missing. A line of names outranks the units or junk below it. */
static void read_cell(struct column *column, struct cell cell, bool outranks)
{
	struct column found = { 0 };
	struct cell name = take_unit(cell, &found);

	if ((!column->name[0] || (outranks && cell.length)) &&
	    (!bare_unit(name).quantity || name.length == 1))
		copy_text_part(column->name, sizeof(column->name), name.text, name.length);
	if (!column->unit.quantity)
		column->unit = found.unit;
	if (!column->other_unit[0])
		memcpy(column->other_unit, found.other_unit, sizeof(found.other_unit));
	column->bits = column->bits ? column->bits : found.bits;
}

/* The nearest line, unless it cannot be a header and one that plainly is lies above it. */
static size_t find_header(const struct table *table, size_t nearest, struct header_line *line)
{
	for (size_t distance = nearest; distance < nearest + MOST_HEADER_LINES; distance++) {
		struct content content = inspect(table, distance, line);

		if (!content.fits || content.numbers)
			continue;
		if (distance > nearest && content.leads)
			note("%s: taking line %u for the header, and leaving out what stands under it",
			     table->name, table->lines[table->first_row - distance].number);
		return content.leads ? distance : nearest;
	}
	return nearest;
}

static void read_lines(struct table *table, struct header_line *line)
{
	struct content lower = inspect(table, 1, line);
	bool has_radixes = lower.fits && 2 * lower.radixes > lower.cells;

	for (size_t i = 0; has_radixes && i < table->column_count; i++)
		table->columns[i].radix = radix_of(row_cell(&line->row, i));

	size_t distance = find_header(table, 1 + has_radixes, line);

	lower = inspect(table, distance, line);
	for (size_t i = 0; lower.fits && i < table->column_count; i++)
		read_cell(&table->columns[i], row_cell(&line->row, i), false);

	struct content upper = inspect(table, distance + 1, line);
	bool outranks =
		lower.bare_units || (upper.leads && upper.cells > 1 && upper.units && !lower.units);

	if (!lower.fits || !upper.fits || !(outranks || upper.bare_units))
		return;
	for (size_t i = 0; i < table->column_count; i++)
		read_cell(&table->columns[i], row_cell(&line->row, i), outranks);
}

/*
 * Without a stated radix, the digits tell. Nothing tells whether codes are signed, but a folded signal
 * keeps away from one end of its scale: two's complement from the middle, offset binary from zero.
 */
static void read_codes(struct table *table, size_t index)
{
	struct column *column = &table->columns[index];
	size_t widest = 0, narrowest = SIZE_MAX, padded = 0, lettered = 0, binary = 0, count = 0;
	double nearest_zero = 1, nearest_middle = 1;
	struct number number;
	uint64_t code;

	for (size_t i = 0; i < table->row_count; i++) {
		struct cell cell = table_cell(table, table_row(table, i), index);
		bool is_binary = cell_has_only(cell, "01");
		size_t digits = is_binary ? cell.length : cell_code(cell, 16, &code);

		if (cell_has_only(cell, NO_SAMPLE))
			continue;
		count++;
		widest = digits > widest ? digits : widest;
		narrowest = digits < narrowest ? digits : narrowest;
		padded += digits > 1 && *cell.text == '0';
		lettered += !cell_has_only(cell, "0123456789");
		binary += is_binary;
	}
	if (!column->radix && padded && binary == count && narrowest == widest &&
	    (widest == column->bits || (!column->bits && widest >= FEWEST_BINARY_DIGITS)))
		column->radix = 2;
	if (!column->radix && column->bits && count && narrowest &&
	    (lettered || (padded && widest == (column->bits + 3) / 4)))
		column->radix = 16;
	if (!column->radix || column->radix == 10)
		return;
	column->bits = column->bits ? column->bits :
				      (unsigned int)fmin(log2(column->radix) * (double)widest, 64);
	column->numeric = widest;
	for (size_t i = 0; widest && i < table->row_count; i++) {
		if (!table_number(table, table_row(table, i), index, &number))
			continue;

		double off_middle = fabs(ldexp(number.value, -(int)column->bits) - 0.5);

		nearest_middle = fmin(nearest_middle, off_middle);
		nearest_zero = fmin(nearest_zero, 0.5 - off_middle);
	}
	column->is_signed = widest && nearest_zero <= nearest_middle;
}

void header_read(struct table *table)
{
	struct header_line line = { 0 };
	struct number number;

	read_lines(table, &line);
	free(line.text);
	for (size_t i = 0; table->row_count && i < table->column_count; i++) {
		const struct cell *cells = table_row(table, table->row_count / 2);
		struct column *column = &table->columns[i];
		struct cell cell = cells[i], label = cell_undress(&cell);

		while (label.length && strchr(":=>\" ", label.text[label.length - 1]))
			label.length--;
		while (label.length && !isalpha((unsigned char)*label.text))
			label = (struct cell){ label.text + 1, label.length - 1 };
		if (column->dressed)
			read_cell(column, label, false);
		read_codes(table, i);
		if (table->keep_missing && i > table->first_numeric &&
		    table->row_count > ROWS_WITH_SETTINGS)
			column->numeric |= table_number(table, table_row(table, ROWS_WITH_SETTINGS),
							i, &number);
		if (table_number(table, cells, i, &number) && number.unit.quantity)
			column->unit = (struct unit){ number.unit.quantity, 0 };
	}
}
