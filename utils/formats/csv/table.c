// SPDX-License-Identifier: MIT
#include "formats/csv/table.h"

#include <ctype.h>
#include <string.h>

struct line table_line(const struct table *table, size_t index)
{
	return (struct line){
		.text = table->text + table->lines[index].offset,
		.number = table->lines[index].number,
		.unterminated = table->last_unterminated && index + 1 == table->line_count,
	};
}

const struct cell *table_row(const struct table *table, size_t index)
{
	return table->cells + index * (table->column_count + 1);
}

static bool is_comment(const char *text, const struct row *row, char separator)
{
	text += strspn(text, " ");
	if (*text == '#')
		return !cell_is_placeholder(row_cell(row, 0));
	return *text == '%' || *text == '!' || (*text == ';' && separator != ';') ||
	       (text[0] == '/' && text[1] == '/');
}

/* "Points,400" above rows such as ",0.25" has its number in the right place, but is a setting. */
static bool is_setting(const struct table *table, const struct row *row)
{
	struct cell label = row_cell(row, table->first_numeric - 1);

	if (table->first_numeric == 0 || label.length == 0 ||
	    table->label == (isdigit((unsigned char)*label.text) ? LABEL_DIGITS : LABEL_WORD))
		return false;

	/* With more cells to its left, it is a setting printed beside a row. */
	for (size_t i = 0; i + 1 < table->first_numeric; i++) {
		if (row_cell(row, i).length)
			return false;
	}
	return table->label != LABEL_NONE || !isdigit((unsigned char)*label.text);
}

/* What comes before a label's first letter, such as the time of day, may change. */
static uint64_t add_label(uint64_t key, struct cell cell)
{
	struct cell label = cell_undress(&cell);
	bool counts = false;

	for (size_t i = 0; i < label.length; i++) {
		counts |= isalpha((unsigned char)label.text[i]) || i + 1 == label.length;
		key = counts ? 131 * key + (unsigned char)label.text[i] : key;
	}
	return key;
}

enum line_kind table_split(const struct table *table, const char *text, struct row *row)
{
	row_split(row, text, table->separator);
	row->key = 0;
	for (size_t i = 0; i <= table->column_count && i <= MAX_COLUMNS; i++) {
		row->cells[i] = row_cell(row, i);
		if (table->columns[i].dressed && row->cells[i].length)
			row->key = add_label(row->key, row->cells[i]);
	}
	if (row->count == 0)
		return LINE_BARE;
	if (is_comment(text, row, table->separator))
		return LINE_COMMENT;
	return is_setting(table, row) ? LINE_TEXT : LINE_ROW;
}

struct cell table_cell(const struct table *table, const struct cell *cells, size_t column)
{
	struct cell cell = cells[column];

	if (table->columns[column].dressed)
		cell_undress(&cell);
	return cell;
}

bool table_number(const struct table *table, const struct cell *cells, size_t column,
		  struct number *number)
{
	const struct column *own = &table->columns[column];
	struct cell cell = table_cell(table, cells, column), next = cells[column + 1];
	uint64_t code;

	if (own->radix && own->radix != 10) {
		if (!cell_code(cell, own->radix, &code) ||
		    (own->bits && code >> (own->bits - 1) > 1))
			return false;

		uint64_t sign = own->is_signed && own->bits ? UINT64_C(1) << (own->bits - 1) : 0;

		*number = (struct number){ .digits = 16,
					   .value = sign ? (double)(int64_t)((code ^ sign) - sign) :
							   (double)code };
		return true;
	}
	if (!cell_number(cell, own->mark, number))
		return false;

	/* The unit may have a cell of its own. */
	if (!number->unit.quantity && next.length && !own[1].numeric)
		number_set_unit(number, unit_parse(next.text, next.length));
	return true;
}

/* Headers and settings may have numbers too, but start with a word. ",0,1" numbers the columns. */
enum line_kind table_classify(const struct table *table, const char *text, struct row *row)
{
	enum line_kind kind = table_split(table, text, row);
	size_t first = table->first_numeric;
	bool whole = true, words = false, values = false;
	struct number number;

	for (size_t i = first; kind == LINE_ROW && i < table->column_count && i < MAX_COLUMNS;
	     i++) {
		struct cell cell = table_cell(table, row->cells, i);

		if (!table->columns[i].numeric)
			continue;
		if (table_number(table, row->cells, i, &number)) {
			values |= number.mark || number.value != (double)i - 1;
			continue;
		}
		whole = false;
		values |= cell_is_placeholder(cell);
		words |= row->cells[i].length && !cell_is_placeholder(cell);
	}
	if (whole)
		return kind;
	return (values && !words) || table_number(table, row->cells, first, &number) ||
			       (table->label == LABEL_DIGITS &&
				cell_clock(row->cells[first - 1], &number)) ?
		       LINE_DAMAGED :
		       LINE_TEXT;
}
