// SPDX-License-Identifier: MIT
/* Names and units, from the one or two lines just above the table. */
#include "formats/csv/header.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "io/escape.h"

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

	for (size_t i = 0; i < cell.length; i++) {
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
	char separator = table->dialect.separator;
	size_t named = 0, numeric = 0;

	text += strspn(text, separator == ' ' ? "#%/! \t" : separator == ';' ? "#%/! " : "#%/!; ");
	line->text = format_text("%s", text);
	if (separator != ' ')
		row_split(&line->row, line->text, separator);
	else if (!split_at_spaces(line, text, table->column_count))
		return false;
	for (size_t i = 0; i < table->column_count; i++) {
		if (table->numeric[i] && has_value(row_cell(&line->row, i)))
			return false;
		numeric += table->numeric[i];
		named += table->numeric[i] && row_cell(&line->row, i).length;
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

static void copy_cell(char *to, size_t size, struct cell cell)
{
	char *text = format_text("%.*s", (int)cell.length, cell.text);

	copy_text(to, size, text);
	free(text);
}

/* A bare A is the name of a channel more often than a unit. */
static struct unit bare_unit(struct cell cell)
{
	return unit_parse(cell.text, is_one_of(cell.text, cell.length, "a") ? 0 : cell.length);
}

/* The length of a name such as CH1 at the start of the cell, or 0. */
static size_t numbered_name(struct cell cell)
{
	size_t letters = 0;

	while (letters < cell.length && isalpha((unsigned char)cell.text[letters]))
		letters++;
	return letters && letters < cell.length && isdigit((unsigned char)cell.text[letters]) ?
		       letters + 1 :
		       0;
}

/* "CH1 in mV", "CH1mV", "U/mV", "ch1_mV". Returns the name without the unit. */
static struct cell take_last_word(struct cell cell, struct heading *heading)
{
	size_t start = cell.length;
	struct number number;

	while (start && !strchr(" _/", cell.text[start - 1]))
		start--;

	bool joined = start == 0;

	if (joined)
		start = numbered_name(cell);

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
static struct cell take_unit(struct cell cell, struct heading *heading)
{
	struct cell before, inside;

	if (!find_brackets(cell, &before, &inside))
		return take_last_word(cell, heading);

	struct unit unit = unit_parse(inside.text, inside.length);
	bool ends_there = strchr(")]", cell.text[cell.length - 1]);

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
		copy_cell(heading->other_unit, sizeof(heading->other_unit), inside);
	else
		return cell;
	return ends_there ? cell_trim(before) : cell;
}

static bool is_unit_row(const struct table *table, const struct row *row)
{
	struct cell before, inside;

	for (size_t i = 0; i < table->column_count; i++) {
		struct cell cell = row_cell(row, i);

		if (table->numeric[i] &&
		    (bare_unit(cell).quantity != QUANTITY_NONE ||
		     (find_brackets(cell, &before, &inside) && !before.length)))
			return true;
	}
	return false;
}

/* Fills in only what is still missing. */
static void read_line(const struct table *table, const struct row *row, struct heading *headings)
{
	for (size_t i = 0; i < table->column_count; i++) {
		struct heading found = { .name = "" }, *heading = &headings[i];
		struct cell name = take_unit(row_cell(row, i), &found);
		bool is_unit = bare_unit(name).quantity != QUANTITY_NONE;

		if (!heading->name[0] && (!is_unit || name.length == 1))
			copy_cell(heading->name, sizeof(heading->name), name);
		if (heading->unit.quantity == QUANTITY_NONE)
			heading->unit = found.unit;
		if (!heading->other_unit[0])
			memcpy(heading->other_unit, found.other_unit, sizeof(found.other_unit));
	}
}

/* The row that gives a column its unit does not name it, if another can. */
static void forget_names(const struct table *table, const struct row *names,
			 struct heading *headings)
{
	for (size_t i = 0; i < table->column_count; i++) {
		if (row_cell(names, i).length)
			headings[i].name[0] = '\0';
	}
}

void header_read(const struct table *table, struct heading *headings)
{
	struct header_line nearest = { 0 }, above = { 0 };
	bool has_nearest = split_header(table, 1, &nearest);

	if (has_nearest)
		read_line(table, &nearest.row, headings);
	if (has_nearest && split_header(table, 2, &above)) {
		bool ends_with_units = is_unit_row(table, &nearest.row);

		if (ends_with_units)
			forget_names(table, &above.row, headings);
		if (ends_with_units || is_unit_row(table, &above.row))
			read_line(table, &above.row, headings);
	}
	free(nearest.text);
	free(above.text);
}
