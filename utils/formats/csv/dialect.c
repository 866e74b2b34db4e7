// SPDX-License-Identifier: MIT
/* Chooses the separator, and finds the columns that hold numbers, by the last lines of the head. */
#include <ctype.h>
#include <string.h>

#include "formats/csv/csv.h"

#define VOTING_LINES 64
#define MOST_FOOTER_LINES 1024

/* Fewer numbers than this may all have three decimals by chance. */
#define FEWEST_GROUPED 4

#define GROUPED "may have decimals or grouped thousands; give --decimal, or save it ungrouped"
#define ONE_OR_TWO "may be one number or two; give --decimal comma for one, or point for two"

/* In order of preference. A table of one column has no tab, and so takes the first. */
static const char separators[] = "\t;,| ";

struct dialect {
	char separator, mark;
	bool loose; /* numbers may be dressed, or hexadecimal */
};

struct votes {
	uint8_t decimal, dressed, code, only_code, code_from_digit;
};

/* Returns whether the line has a number. */
static bool vote(struct votes *votes, const struct row *row, struct dialect dialect)
{
	struct number number;
	bool any = false;
	uint64_t code;

	for (size_t i = 0; i < row->count && i < MAX_COLUMNS; i++) {
		struct cell cell = row->cells[i];

		if (dialect.loose)
			cell_undress(&cell);

		bool is_decimal = cell_number(cell, dialect.mark, &number);
		bool is_code = dialect.loose && cell_code(cell, 16, &code);

		votes[i].decimal += is_decimal;
		votes[i].dressed += (is_decimal || is_code) && cell.length != row->cells[i].length;
		votes[i].code += is_code;
		votes[i].only_code += is_code && !is_decimal;
		votes[i].code_from_digit += is_code && isdigit((unsigned char)*cell.text);
		any |= is_decimal || is_code;
	}
	return any;
}

static size_t first_voting_line(const struct table *table)
{
	size_t most = VOTING_LINES + MOST_FOOTER_LINES;

	return table->line_count > most ? table->line_count - most : 0;
}

/* Lets up to `most` lines vote, and returns how many did. *from is left at the earliest. */
static size_t poll(struct table *table, struct dialect dialect, struct votes *votes, size_t most,
		   size_t *from)
{
	size_t voters = 0;
	struct row row;

	memset(votes, 0, MAX_COLUMNS * sizeof(*votes));
	for (size_t i = 0; i < table->column_count && i < MAX_COLUMNS; i++)
		table->columns[i] = (struct column){ 0 };
	table->column_count = 0;
	for (*from = table->line_count; *from > first_voting_line(table) && voters < most;) {
		row_split(&row, table_line(table, --*from).text, dialect.separator);
		if (!vote(votes, &row, dialect))
			continue;
		voters++;
		table->column_count =
			row.count > table->column_count ? row.count : table->column_count;
	}
	return voters;
}

/* The commonest kind, so that a footer of named figures does not decide. */
static void find_label(struct table *table, size_t from)
{
	size_t votes[LABEL_WORD + 1] = { 0 };
	struct row row;

	table->label = LABEL_NONE;
	for (size_t i = from; table->first_numeric && i < table->line_count; i++) {
		row_split(&row, table_line(table, i).text, table->separator);
		if (row.count <= table->first_numeric)
			continue;

		struct cell cell = row.cells[table->first_numeric - 1];
		enum label_kind kind = !cell.length			  ? LABEL_NONE :
				       isdigit((unsigned char)*cell.text) ? LABEL_DIGITS :
									    LABEL_WORD;

		if (++votes[kind] > votes[table->label])
			table->label = kind;
	}
}

/*
 * In a short file only the later half votes, because a preamble has numbers too. A column with a
 * number in a quarter of the rows counts, so that its bad cells are reported. A few letters among
 * decimal digits are mistakes, and a column without a leading digit holds names such as ADC1.
 */
static void apply(struct table *table, struct dialect dialect)
{
	struct votes votes[MAX_COLUMNS];
	size_t from, voters = poll(table, dialect, votes, 2 * VOTING_LINES, &from);

	voters = poll(table, dialect, votes, (voters + 1) / 2, &from);
	table->separator = dialect.separator;
	table->first_numeric = MAX_COLUMNS;
	for (size_t i = 0; i < table->column_count && i < MAX_COLUMNS; i++) {
		struct votes cast = votes[i];
		bool is_code = cast.code_from_digit && 4 * cast.code > 3 * voters &&
			       8 * cast.only_code > voters;
		size_t count = is_code ? cast.code : cast.decimal;
		bool numeric = count && 4 * count >= voters;

		table->columns[i] = (struct column){ numeric, numeric && 2 * cast.dressed > count,
						     dialect.mark, .radix = is_code ? 16 : 0 };
		if (numeric && i < table->first_numeric)
			table->first_numeric = i;
	}
	find_label(table, from);
}

/* The right dialect leaves the fewest digits outside of numbers. Looseness must gain a column. */
static size_t score(struct table *table, struct dialect dialect)
{
	size_t digits = 0, rows = 0;
	struct number number;
	struct row row;

	apply(table, dialect);
	for (size_t i = first_voting_line(table);
	     i < table->line_count && table->first_numeric < MAX_COLUMNS; i++) {
		if (table_split(table, table_line(table, i).text, &row) != LINE_ROW ||
		    !table_number(table, row.cells, table->first_numeric, &number))
			continue;
		rows++;
		for (size_t j = 0; j < table->column_count && j < MAX_COLUMNS; j++) {
			struct cell cell = table_cell(table, row.cells, j);

			if (!table->columns[j].numeric ||
			    !table_number(table, row.cells, j, &number))
				continue;
			for (size_t k = 0; k < cell.length; k++)
				digits += isdigit((unsigned char)cell.text[k]) != 0;
		}
	}
	return digits ? 2 * digits - (dialect.loose && digits > rows / 2 ? rows : 0) : 0;
}

bool dialect_choose(struct table *table, enum decimal_mark mark)
{
	const char marks[] = { [DECIMAL_AUTO] = 0, [DECIMAL_POINT] = '.', [DECIMAL_COMMA] = ',' };
	const size_t count = sizeof(separators) - 1;
	struct dialect best = { *separators, 0, false };
	size_t best_score = 0;

	for (size_t i = 0; i < 2 * count; i++) {
		struct dialect dialect = { separators[i % count], marks[mark], i >= count };
		size_t points = score(table, dialect);

		if (points > best_score) {
			best_score = points;
			best = dialect;
		}
	}
	apply(table, best);
	return best_score;
}

/* What the cells of one column say about the meaning of a mark. */
struct evidence {
	size_t rows, marked, counted_up;
	bool not_two; /* 0,05 and -0,5 are not two whole numbers */
	bool all_grouped; /* every one could be 1,234 */
	struct cell example;
};

static struct evidence examine(const struct table *table, size_t column, char mark)
{
	struct evidence evidence = { .all_grouped = true };
	struct number whole = { .value = -1e300 }, number;

	for (size_t i = 0; table->columns[column].numeric && i < table->row_count; i++) {
		struct cell cell = table_cell(table, table_row(table, i), column);
		double previous = whole.value;

		if (!table_number(table, table_row(table, i), column, &number))
			continue;
		evidence.rows++;
		if (number.mark != mark)
			continue;
		if (evidence.marked++ == 0)
			evidence.example = cell;

		size_t before = (size_t)(strchr(cell.text, mark) - cell.text),
		       after = cell.length - before - 1;

		number_scan((struct cell){ cell.text, before }, 0, &whole);
		evidence.not_two |= (after > 1 && cell.text[before + 1] == '0') ||
				    (whole.value == 0 && *cell.text == '-');
		evidence.all_grouped &= after == 3 && whole.digits >= 1 && whole.digits <= 3;
		evidence.counted_up += whole.value > previous;
	}
	return evidence;
}

static int refuse(const struct table *table, struct cell cell, const char *problem)
{
	size_t line = table->line_count - 1;

	while (table_line(table, line).text > cell.text)
		line--;
	return fail("%s, line %u: '%.*s' %s", table->name, table->lines[line].number,
		    (int)cell.length, cell.text, problem);
}

/* 1,234 beside 567 in one column, and no other use of that mark. */
static int check_thousands(const struct table *table, char mark)
{
	struct cell suspect = { 0 };

	for (size_t i = 0; i < table->column_count; i++) {
		struct evidence evidence = examine(table, i, mark);

		if (!evidence.all_grouped)
			return 0;
		if (evidence.marked >= FEWEST_GROUPED && evidence.marked < evidence.rows)
			suspect = evidence.example;
	}
	return suspect.text ? refuse(table, suspect, GROUPED) : 0;
}

/* Lines such as 12,5 are one number or two. Returns 1 for two. */
static int settle_single_comma(struct table *table)
{
	struct evidence evidence = examine(table, 0, ',');
	struct row header;

	if (evidence.marked == 0 || evidence.not_two || evidence.marked < evidence.rows ||
	    (evidence.example.text > table->text && evidence.example.text[-1] == '"'))
		return 0;
	row_split(&header, table->first_row ? table_line(table, table->first_row - 1).text : "",
		  ',');
	if (header.count != 2 && (evidence.rows < 3 || evidence.counted_up < evidence.rows))
		return refuse(table, evidence.example, ONE_OR_TWO);
	apply(table, (struct dialect){ ',', 0, true });
	return 1;
}

int dialect_settle_marks(struct table *table)
{
	int changed = table->column_count == 1 ? settle_single_comma(table) : 0;

	if (changed)
		return changed;
	return check_thousands(table, ',') || check_thousands(table, '.') ? -1 : 0;
}
