// SPDX-License-Identifier: MIT
#include "formats/csv/dialect.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>

#define VOTING_LINES 64
#define MOST_FOOTER_LINES 1024

/* Fewer numbers than this may all have three decimals by chance. */
#define FEWEST_GROUPED 4

/* In order of preference. A table of one column has no tab, and so takes the first. */
static const char separators[] = "\t;,| ";

struct ballot {
	size_t lines, votes[MAX_COLUMNS];
	size_t widest;
};

static size_t count_digits(struct cell cell)
{
	size_t digits = 0;

	for (size_t i = 0; i < cell.length; i++)
		digits += isdigit((unsigned char)cell.text[i]) != 0;
	return digits;
}

static bool vote(struct ballot *ballot, const struct row *row, char mark)
{
	struct number number;
	bool any = false;

	for (size_t i = 0; i < row->count && i < MAX_COLUMNS; i++) {
		bool is_number = cell_number(row->cells[i], mark, &number);

		ballot->votes[i] += is_number;
		any |= is_number;
	}
	ballot->lines += any;
	return any;
}

static size_t first_voting_line(const struct table *table)
{
	size_t most = VOTING_LINES + MOST_FOOTER_LINES;

	return table->line_count > most ? table->line_count - most : 0;
}

/* In a short file only the later half votes, because a preamble has numbers too. */
static size_t count_voters(const struct table *table)
{
	struct ballot ballot = { 0 };
	struct row row;

	for (size_t i = table->line_count;
	     i-- > first_voting_line(table) && ballot.lines / 2 < VOTING_LINES;) {
		row_split(&row, table_line(table, i).text, table->dialect.separator);
		vote(&ballot, &row, table->dialect.mark);
	}
	return (ballot.lines + 1) / 2;
}

static enum label_kind label_of(struct cell cell)
{
	if (cell.length == 0)
		return LABEL_NONE;
	return isdigit((unsigned char)*cell.text) ? LABEL_DIGITS : LABEL_WORD;
}

/* The commonest kind, so that a footer of named figures does not decide. */
static void find_label(struct table *table, size_t from)
{
	size_t votes[LABEL_WORD + 1] = { 0 };
	struct row row;

	table->label = LABEL_NONE;
	for (size_t i = from; table->first_numeric && i < table->line_count; i++) {
		row_split(&row, table_line(table, i).text, table->dialect.separator);
		if (row.count <= table->first_numeric)
			continue;

		enum label_kind kind = label_of(row_cell(&row, table->first_numeric - 1));

		if (++votes[kind] > votes[table->label])
			table->label = kind;
	}
}

/* A column with a number in a quarter of the rows counts, so that its bad cells are reported. */
static void find_numeric_columns(struct table *table)
{
	size_t voters = count_voters(table), from = table->line_count;
	struct ballot ballot = { 0 };
	struct row row;

	while (ballot.lines < voters) {
		row_split(&row, table_line(table, --from).text, table->dialect.separator);
		if (vote(&ballot, &row, table->dialect.mark) && row.count > ballot.widest)
			ballot.widest = row.count;
	}
	table->column_count = ballot.widest;
	table->first_numeric = MAX_COLUMNS;
	for (size_t i = MAX_COLUMNS; i-- > 0;) {
		table->numeric[i] = ballot.votes[i] && 4 * ballot.votes[i] >= voters;
		if (table->numeric[i])
			table->first_numeric = i;
	}
	find_label(table, from);
}

/* The right dialect leaves the fewest digits outside of numbers. */
static size_t score(struct table *table, struct dialect dialect)
{
	size_t digits = 0;
	struct number number;
	struct row row;

	table->dialect = dialect;
	find_numeric_columns(table);
	for (size_t i = first_voting_line(table); i < table->line_count; i++) {
		if (table_split(table, table_line(table, i).text, &row) != LINE_ROW ||
		    !cell_number(row_cell(&row, table->first_numeric), dialect.mark, &number))
			continue;
		for (size_t j = 0; j < row.count && j < MAX_COLUMNS; j++) {
			if (table->numeric[j] && cell_number(row.cells[j], dialect.mark, &number))
				digits += count_digits(row.cells[j]);
		}
	}
	return digits;
}

int dialect_choose(struct table *table, enum decimal_mark mark)
{
	const char marks[] = { [DECIMAL_AUTO] = 0, [DECIMAL_POINT] = '.', [DECIMAL_COMMA] = ',' };
	struct dialect best = { 0 };
	size_t best_score = 0;

	for (const char *separator = separators; *separator; separator++) {
		struct dialect dialect = { *separator, marks[mark] };
		size_t points = score(table, dialect);

		if (points > best_score) {
			best_score = points;
			best = dialect;
		}
	}
	table->dialect = best;
	if (best_score == 0)
		return -1;
	find_numeric_columns(table);
	return 0;
}

/* What the cells of one column say about the meaning of a mark. */
struct evidence {
	char mark;
	size_t rows, marked, counted_up;
	bool not_two; /* 0,05 and -0,5 are not two whole numbers */
	bool all_grouped; /* every one could be 1,234 */
	double previous_whole;
	struct line line; /* of the example */
	struct cell example;
};

static void weigh(struct evidence *evidence, struct cell cell)
{
	const char *mark = memchr(cell.text, evidence->mark, cell.length);
	struct number whole;

	evidence->rows++;
	if (!mark)
		return;
	number_scan((struct cell){ cell.text, (size_t)(mark - cell.text) }, 0, &whole);

	size_t after = (size_t)(cell.text + cell.length - mark - 1);

	if (evidence->marked++ == 0)
		evidence->example = cell;
	evidence->not_two |=
		(after > 1 && mark[1] == '0') || (whole.value == 0 && *cell.text == '-');
	evidence->all_grouped &= after == 3 && whole.digits >= 1 && whole.digits <= 3;
	evidence->counted_up += whole.value > evidence->previous_whole;
	evidence->previous_whole = whole.value;
}

static struct evidence examine(const struct table *table, size_t column, char mark)
{
	struct evidence evidence = { .mark = mark, .all_grouped = true, .previous_whole = -1e300 };
	struct row row;

	for (size_t i = table->first_row;
	     table->numeric[column] && table_next_row(table, &i, &row);) {
		if (evidence.marked == 0)
			evidence.line = table_line(table, i - 1);
		weigh(&evidence, row_cell(&row, column));
	}
	return evidence;
}

static int refuse(const struct table *table, const struct evidence *evidence, const char *problem)
{
	return fail("%s, line %" PRIu64 ": '%.*s' %s", table->name, evidence->line.number,
		    (int)evidence->example.length, evidence->example.text, problem);
}

/* 1,234 beside 567 in one column, and no other use of that mark. */
static int check_thousands(const struct table *table, char mark)
{
	struct evidence suspect = { 0 };

	for (size_t i = 0; i < table->column_count; i++) {
		struct evidence evidence = examine(table, i, mark);

		if (!evidence.all_grouped)
			return 0;
		if (evidence.marked >= FEWEST_GROUPED && evidence.marked < evidence.rows)
			suspect = evidence;
	}
	if (suspect.marked == 0)
		return 0;
	return refuse(
		table, &suspect,
		"may have decimals or grouped thousands; give --decimal for the first, or save it without grouping");
}

static size_t header_cells(const struct table *table)
{
	struct row row;

	if (table->first_row == 0)
		return 0;
	row_split(&row, table_line(table, table->first_row - 1).text, ',');
	return row.count;
}

/* Lines such as 12,5 are one number or two. Returns 1 for two. */
static int settle_single_comma(struct table *table)
{
	struct evidence evidence = examine(table, 0, ',');

	if (evidence.marked == 0 || evidence.not_two || evidence.marked < evidence.rows ||
	    *evidence.line.text == '"')
		return 0;
	if (header_cells(table) != 2 && (evidence.rows < 3 || evidence.counted_up < evidence.rows))
		return refuse(
			table, &evidence,
			"may be one number or two; give --decimal comma for one, or --decimal point for two");
	table->dialect.separator = ',';
	find_numeric_columns(table);
	return 1;
}

int dialect_settle_marks(struct table *table)
{
	bool one_column = table->column_count == 1 && table->dialect.separator == separators[0];
	int changed = one_column ? settle_single_comma(table) : 0;

	if (changed)
		return changed;
	return check_thousands(table, ',') || check_thousands(table, '.') ? -1 : 0;
}
