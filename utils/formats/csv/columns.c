// SPDX-License-Identifier: MIT
/* Decides what each column of a table is. One that is not used is mentioned. */
#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "formats/csv/csv.h"
#include "io/escape.h"

#define TIME_WORDS                                                                               \
	"time times timestamp datetime date elapsed zeit temps tiempo tempo tijd tid czas aika " \
	"\u0412\u0440\u0435\u043c\u044f \u65f6\u95f4 \u6642\u9593"
#define INDEX_WORDS "index idx sequence seq row"
#define SIGNAL_WORDS "ch chan channel kanal canal voie volt voltage ampl amplitude value"
#define ENVELOPE_WORDS "peak envelope env min max minimum maximum"

/* Fewer values than these can rise by chance, evenly or at all. */
#define FEWEST_RAMP_ROWS 4
#define FEWEST_UNEVEN_ROWS 64

/* Among more columns than this, some signal always rises for a while. */
#define MOST_RAMP_COLUMNS 64

enum role {
	ROLE_EMPTY,
	ROLE_OTHER,
	ROLE_SIGNAL,
	ROLE_TIME,
	ROLE_INDEX,
};

struct plan {
	struct table *table;
	struct summary summary;
	struct axis axes[MAX_COLUMNS];
	enum role roles[MAX_COLUMNS];
	size_t signals[MAX_COLUMNS], signal_count;
	bool any_electrical, any_codes;
};

bool columns_stamp(const struct table *table, const struct cell *cells, size_t column,
		   struct stamp *stamp)
{
	struct number number;

	if (!(table->columns[column].numeric ? table_number(table, cells, column, &number) :
					       cell_clock(cells[column], &number)))
		return false;
	*stamp = (struct stamp){ number.value, number.digits, number.place };
	return isfinite(number.value);
}

static struct axis measure(const struct table *table, size_t column)
{
	struct stamp stamps[MOST_MEASURED_STAMPS];
	size_t count = 0;

	for (size_t i = 0; i < table->row_count; i++)
		count += columns_stamp(table, table_row(table, i), column, &stamps[count]);
	return axis_measure(stamps, count, !table->columns[column].numeric);
}

/* Counts the rows whose cell has at most `longest` characters, all from the set. */
static size_t count_cells(const struct table *table, size_t column, const char *set, size_t longest)
{
	size_t count = 0;

	for (size_t i = 0; i < table->row_count; i++) {
		struct cell cell = table_row(table, i)[column];

		count += cell.length <= longest && cell_has_only(cell, set);
	}
	return count;
}

static bool is_named_signal(const struct column *column)
{
	return unit_is_electrical(column->unit) || (has_word(column->name, SIGNAL_WORDS) &&
						    tolower((unsigned char)*column->name) != 'x');
}

/* What the heading says, where the values bear it out. */
static enum role role_by_heading(const struct plan *plan, size_t index)
{
	const struct table *table = plan->table;
	const struct column *column = &table->columns[index];
	bool rising = plan->axes[index].rising, in_seconds = column->unit.quantity == QUANTITY_TIME;

	if (!column->numeric)
		return rising						   ? ROLE_TIME :
		       count_cells(table, index, "", 0) < table->row_count ? ROLE_OTHER :
									     ROLE_EMPTY;
	if (unit_is_electrical(column->unit))
		return ROLE_SIGNAL;
	if (has_word(column->name, INDEX_WORDS) && !in_seconds)
		return rising ? ROLE_INDEX : ROLE_OTHER;
	if (has_word(column->name, TIME_WORDS) && (rising || !is_named_signal(column)))
		return rising ? ROLE_TIME : ROLE_OTHER;
	if (rising ? in_seconds || has_word(column->name, "t") :
		     in_seconds && table->row_count == 1)
		return ROLE_TIME;
	return ROLE_SIGNAL;
}

static size_t count_role(const struct plan *plan, enum role role, size_t *first)
{
	size_t count = 0;

	for (size_t i = plan->table->column_count; i-- > 0;) {
		if (plan->roles[i] == role && first)
			*first = i;
		count += plan->roles[i] == role;
	}
	return count;
}

/*
 * Without a telling heading, a column is an axis if it rises evenly, which a folded signal cannot
 * do for long. Whole numbers count something, unless they have no name and take longer steps.
 * A lone column is never taken for an axis.
 */
static enum role role_by_values(const struct plan *plan, size_t index)
{
	const struct table *table = plan->table;
	const struct axis *axis = &plan->axes[index];
	bool is_first = index == table->first_numeric;
	size_t time = NO_COLUMN;

	if (is_named_signal(&table->columns[index]) || !axis->rising ||
	    table->row_count < FEWEST_RAMP_ROWS ||
	    (table->column_count > MOST_RAMP_COLUMNS && axis->uneven &&
	     !(is_first && axis->whole)) ||
	    count_role(plan, ROLE_TIME, &time) + count_role(plan, ROLE_SIGNAL, NULL) == 1)
		return ROLE_SIGNAL;
	if (time != NO_COLUMN && axis->first == plan->axes[time].first &&
	    axis->step == plan->axes[time].step)
		return ROLE_TIME;
	if (axis->regular && axis->whole &&
	    (axis->step == 1 || (table->columns[index].name[0] && !axis->uneven)))
		return ROLE_INDEX;
	if (time == NO_COLUMN && (is_first || !axis->restarts) &&
	    (axis->regular || (is_first && table->row_count >= FEWEST_UNEVEN_ROWS)))
		return ROLE_TIME;
	return ROLE_SIGNAL;
}

/* An envelope, a flag, or a column such as Temperature beside others in volts. */
static bool is_side_note(const struct plan *plan, size_t index)
{
	const struct table *table = plan->table;
	const struct column *column = &table->columns[index];
	size_t rows = table->row_count;

	if (has_word(column->name, ENVELOPE_WORDS))
		return true;
	if (!column->name[0] || is_named_signal(column))
		return false;
	return plan->any_electrical ||
	       (count_cells(table, index, "01" NO_SAMPLE, 1) == rows &&
		(plan->any_codes || count_cells(table, index, "0", 1) < rows));
}

static void assign_roles(struct plan *plan)
{
	const struct table *table = plan->table;
	size_t count = table->column_count, plain = 0;

	for (size_t i = 0; i < count; i++) {
		plan->axes[i] = measure(table, i);
		plan->roles[i] = role_by_heading(plan, i);
		plan->any_electrical |=
			plan->roles[i] == ROLE_SIGNAL && unit_is_electrical(table->columns[i].unit);
		plan->any_codes |= table->columns[i].radix || table->columns[i].bits;
	}
	for (size_t i = 0; i < count; i++) {
		if (plan->roles[i] == ROLE_SIGNAL)
			plan->roles[i] = role_by_values(plan, i);
		plain += plan->roles[i] == ROLE_SIGNAL && !is_side_note(plan, i);
	}
	for (size_t i = 0; i < count; i++) {
		if (plan->roles[i] == ROLE_SIGNAL && !(plain && is_side_note(plan, i)))
			plan->signals[plan->signal_count++] = i;
	}
}

/* Of several times, such as a clock and the time elapsed, an even one is best. */
static size_t best_axis(const struct plan *plan)
{
	size_t best = NO_COLUMN;

	count_role(plan, ROLE_INDEX, &best);
	for (size_t i = 0; i < plan->table->column_count; i++) {
		if (plan->roles[i] == ROLE_INDEX && plan->roles[best] == ROLE_INDEX &&
		    has_word(plan->table->columns[i].name, "window segment"))
			best = i;
		if (plan->roles[i] == ROLE_TIME && plan->axes[i].rising &&
		    (best == NO_COLUMN || plan->roles[best] != ROLE_TIME ||
		     (plan->axes[i].regular && !plan->axes[best].regular)))
			best = i;
	}
	return best;
}

/* Words that change in every row name settings, or variables that take turns: not so "row1", "row2". */
static bool names_the_rows(const struct table *table, size_t column)
{
	struct cell first = table_row(table, 0)[column];
	bool telling = false;

	for (size_t i = 1; i < table->row_count; i++) {
		struct cell cell = table_row(table, i)[column],
			    above = table_row(table, i - 1)[column];

		if (!isalpha((unsigned char)*cell.text) ||
		    (cell.length == above.length && !memcmp(cell.text, above.text, cell.length)))
			return false;
		telling |=
			*cell.text != *first.text || (cell.length == first.length &&
						      !memcmp(cell.text, first.text, cell.length));
	}
	return telling && table->row_count >= FEWEST_RAMP_ROWS;
}

static int choose(struct plan *plan, const char *wanted, struct choice *choice)
{
	const struct table *table = plan->table;

	if (choice_parse(choice, wanted, table->name, table->columns->name, sizeof(struct column),
			 table->column_count))
		return -1;
	if (!choice->names_time)
		choice->time = best_axis(plan);
	else if (choice->time != NO_COLUMN && !plan->axes[choice->time].rising)
		return fail("%s: column %zu does not rise, so it cannot be the time", table->name,
			    choice->time + 1);
	else if (choice->time != NO_COLUMN)
		plan->roles[choice->time] = ROLE_TIME;
	for (size_t i = 0; i < choice->count; i++) {
		if (!table->columns[choice->columns[i]].numeric)
			return fail("%s: column %zu holds no numbers", table->name,
				    choice->columns[i] + 1);
		if (choice->columns[i] == choice->time)
			choice->time = NO_COLUMN;
	}
	if (choice->count)
		return 0;
	for (size_t i = 0; i < table->column_count; i++) {
		if (!table->columns[i].numeric && plan->roles[i] == ROLE_OTHER &&
		    names_the_rows(table, i))
			return fail(
				"%s: column %zu names another thing in each row, so these are settings or several variables; give each variable a column of its own",
				table->name, i + 1);
	}
	if (plan->signal_count > MAX_CHANNELS)
		return fail("%s: %zu channels; the limit is %d, so choose with --columns",
			    table->name, plan->signal_count, MAX_CHANNELS);
	for (size_t i = 0; i < plan->signal_count; i++) {
		if (plan->signals[i] != choice->time)
			choice->columns[choice->count++] = plan->signals[i];
	}
	return choice->count ?
		       0 :
		       fail("%s: the table has only times or sample numbers; --columns names a signal",
			    table->name);
}

static void take_signal(struct plan *plan, size_t index, struct channel *channel)
{
	struct column *column = &plan->table->columns[index];

	if (!unit_is_electrical(column->unit))
		column->unit = (struct unit){ QUANTITY_NONE, 0 };
	copy_text(channel->name, sizeof(channel->name), column->name);
	copy_text(channel->unit, sizeof(channel->unit),
		  column->unit.quantity ? unit_symbol(column->unit) : column->other_unit);
	plan->roles[index] = ROLE_EMPTY;
	if (!summary_list(&plan->summary, "taking ", index, column->name))
		return;
	if (column->radix && column->radix != 10)
		summary_add(&plan->summary, " as %u-bit %s codes in base %u", column->bits,
			    column->is_signed ? "two's complement" : "unsigned", column->radix);
	if (column->unit.exponent)
		summary_add(&plan->summary, " in %s%s, converted to %s", unit_prefix(column->unit),
			    channel->unit, channel->unit);
	else
		summary_add(&plan->summary, channel->unit[0] ? " in %s" : ", with no unit%s",
			    channel->unit);
}

/* Times without a unit are seconds, unless the preamble's rate shows another. */
static struct unit time_unit(const struct table *table, size_t column, double step,
			     double stated_rate)
{
	struct unit unit = table->columns[column].unit;

	if (!table->columns[column].numeric)
		return (struct unit){ QUANTITY_TIME, 0 };
	if (unit.quantity == QUANTITY_TIME)
		return unit;
	for (unit = (struct unit){ QUANTITY_TIME, 0 }; unit.exponent >= -12; unit.exponent -= 3) {
		if (fabs(unit_apply(unit, step) * stated_rate - 1) < 0.1)
			return unit;
	}
	return preamble_time_unit(table);
}

static void take_axis(struct plan *plan, size_t index, struct axis *axis, struct source *source)
{
	const struct column *column = &plan->table->columns[index];

	*axis = plan->axes[index];
	if (plan->roles[index] == ROLE_TIME &&
	    (column->unit.quantity == QUANTITY_TIME || axis->is_clock || !column->other_unit[0])) {
		struct unit unit = time_unit(plan->table, index, axis->step, source->rate);

		axis_time_source(axis, source,
				 unit_apply((struct unit){ .exponent = -unit.exponent }, 1));
		summary_add(&plan->summary, "; %.10g Hz", source->rate);
		summary_list(&plan->summary, " from the time in ", index, column->name);
		summary_add(&plan->summary, unit.quantity ? " (%ss)" : " (taken for %sseconds)",
			    unit_prefix(unit));
	} else {
		summary_list(&plan->summary, "; watching for gaps in ", index, column->name);
		if (!axis->regular)
			warning("%s: column %zu does not rise evenly, so samples may be missing",
				source->name, index + 1);
	}
	summary_end_list(&plan->summary);
	plan->roles[index] = ROLE_EMPTY;
}

static void take_columns(struct plan *plan, const struct choice *choice, struct axis *axis,
			 struct source *source)
{
	struct table *table = plan->table;

	preamble_fill_units(table, plan->signals, plan->signal_count);
	source->channel_count = (unsigned int)choice->count;
	source->rate = preamble_rate(table);
	for (size_t i = 0; i < choice->count; i++)
		take_signal(plan, choice->columns[i], &source->channels[i]);
	summary_end_list(&plan->summary);
	if (choice->time != NO_COLUMN)
		take_axis(plan, choice->time, axis, source);
	if (!axis->source)
		summary_add(&plan->summary,
			    source->rate != 0 ? "; %.10g Hz from the preamble" : "; no sample rate",
			    source->rate);
	for (size_t i = 0; i < table->column_count; i++) {
		if (plan->roles[i] != ROLE_EMPTY)
			summary_list(&plan->summary, "; leaving out ", i, table->columns[i].name);
	}
	summary_end_list(&plan->summary);
	note("%s: from line %u, %s", source->name, table->lines[table->first_row].number,
	     plan->summary.text);
}

int columns_select(struct table *table, const char *wanted, struct choice *choice,
		   struct axis *axis, struct source *source)
{
	struct plan *plan = allocate(1, sizeof(*plan));

	plan->table = table;
	assign_roles(plan);

	int error = choose(plan, wanted, choice);

	if (!error)
		take_columns(plan, choice, axis, source);
	free(plan);
	return error;
}
