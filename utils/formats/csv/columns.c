// SPDX-License-Identifier: MIT
#include "formats/csv/columns.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "formats/csv/header.h"
#include "io/escape.h"

#define NO_COLUMN SIZE_MAX

#define TIME_WORDS                                                                               \
	"time times timestamp datetime date elapsed zeit temps tiempo tempo tijd tid czas aika " \
	"\u0412\u0440\u0435\u043c\u044f \u65f6\u95f4 \u6642\u9593"
#define INDEX_WORDS "index idx sequence seq row"
#define SIGNAL_WORDS "ch chan channel kanal canal voie volt voltage ampl amplitude value"

/* Fewer values than these can rise by chance, evenly or at all. */
#define FEWEST_RAMP_ROWS 4
#define FEWEST_UNEVEN_ROWS 64

enum role {
	ROLE_TEXT,
	ROLE_SIGNAL,
	ROLE_TIME,
	ROLE_INDEX,
	ROLE_OTHER, /* numbers, but not taken */
};

struct plan {
	const struct table *table;
	struct heading headings[MAX_COLUMNS];
	struct axis axes[MAX_COLUMNS];
	enum role roles[MAX_COLUMNS];
	size_t rows;
	size_t axis; /* the column, or NO_COLUMN */
	size_t order[MAX_COLUMNS]; /* the signals */
	size_t signal_count;
	char summary[1024];
};

static bool has_word(const char *name, const char *words)
{
	while (*name) {
		size_t length = 0;

		while (isalpha((unsigned char)name[length]) || (unsigned char)name[length] >= 0x80)
			length++;
		if (length && is_one_of(name, length, words))
			return true;
		name += length ? length : 1;
	}
	return false;
}

static bool is_electrical(struct unit unit)
{
	return unit.quantity == QUANTITY_VOLTAGE || unit.quantity == QUANTITY_CURRENT;
}

static bool is_named_signal(const struct heading *heading)
{
	return is_electrical(heading->unit) || (has_word(heading->name, SIGNAL_WORDS) &&
						tolower((unsigned char)*heading->name) != 'x');
}

static bool counts_by_one(const struct axis *axis)
{
	return axis->regular && axis->whole && axis->step == 1;
}

/* What the heading says, where the values bear it out. */
static enum role role_by_heading(const struct plan *plan, size_t column)
{
	const struct heading *heading = &plan->headings[column];
	const struct axis *axis = &plan->axes[column];

	if (axis->is_clock)
		return axis->rising ? ROLE_TIME : ROLE_TEXT;
	if (is_electrical(heading->unit))
		return ROLE_SIGNAL;
	if (has_word(heading->name, INDEX_WORDS) && heading->unit.quantity != QUANTITY_TIME)
		return axis->rising ? ROLE_INDEX : ROLE_OTHER;
	if (has_word(heading->name, TIME_WORDS) && (axis->rising || !is_named_signal(heading)))
		return axis->rising ? ROLE_TIME : ROLE_OTHER;
	if (heading->unit.quantity == QUANTITY_TIME && (axis->rising || plan->rows == 1))
		return ROLE_TIME;
	if (has_word(heading->name, "t") && axis->rising)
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
 * do for long. A lone column is never taken for one.
 */
static void find_ramps(struct plan *plan)
{
	for (size_t i = 0; i < plan->table->column_count; i++) {
		const struct axis *axis = &plan->axes[i];
		size_t time = NO_COLUMN;
		bool is_first = i == plan->table->first_numeric;

		count_role(plan, ROLE_TIME, &time);
		if (plan->roles[i] != ROLE_SIGNAL || is_named_signal(&plan->headings[i]) ||
		    !axis->rising || plan->rows < FEWEST_RAMP_ROWS ||
		    (count_role(plan, ROLE_SIGNAL, NULL) == 1 && time == NO_COLUMN))
			continue;

		bool repeats_time = time != NO_COLUMN && axis->first == plan->axes[time].first &&
				    axis->step == plan->axes[time].step;
		bool could_be_time =
			time == NO_COLUMN &&
			(axis->regular || (is_first && plan->rows >= FEWEST_UNEVEN_ROWS));

		if (!repeats_time && counts_by_one(axis) && !count_role(plan, ROLE_INDEX, NULL))
			plan->roles[i] = ROLE_INDEX;
		else if (repeats_time || could_be_time)
			plan->roles[i] = ROLE_TIME;
	}
}

/* Beside columns in volts, one that is neither electrical nor a channel is a side note. */
static void drop_side_notes(struct plan *plan)
{
	bool any_electrical = false;

	for (size_t i = 0; i < plan->table->column_count; i++)
		any_electrical |=
			plan->roles[i] == ROLE_SIGNAL && is_electrical(plan->headings[i].unit);
	for (size_t i = 0; any_electrical && i < plan->table->column_count; i++) {
		if (plan->roles[i] == ROLE_SIGNAL && plan->headings[i].name[0] &&
		    !is_named_signal(&plan->headings[i]))
			plan->roles[i] = ROLE_OTHER;
	}
}

static void look_at_cells(struct plan *plan)
{
	const struct table *table = plan->table;
	struct number number;
	struct row row;

	for (size_t index = table->first_row; table_next_row(table, &index, &row); plan->rows++) {
		for (size_t i = 0; plan->rows == 0 && i < table->column_count; i++) {
			if (!cell_number(row_cell(&row, i), table->dialect.mark, &number) ||
			    number.unit.quantity == QUANTITY_NONE)
				continue;
			plan->headings[i].unit = (struct unit){ number.unit.quantity, 0 };
		}
	}
}

static void assign_roles(struct plan *plan)
{
	const struct table *table = plan->table;

	header_read(table, plan->headings);
	look_at_cells(plan);
	for (size_t i = 0; i < table->column_count; i++) {
		plan->axes[i] = axis_measure(table, i);
		plan->roles[i] = role_by_heading(plan, i);
	}
	find_ramps(plan);
	drop_side_notes(plan);
	plan->axis = NO_COLUMN;
	count_role(plan, ROLE_INDEX, &plan->axis);

	/* Of several times, such as a clock and the time elapsed, an even one is best. */
	for (size_t i = 0; i < table->column_count; i++) {
		if (plan->roles[i] == ROLE_TIME &&
		    (plan->axis == NO_COLUMN || plan->roles[plan->axis] != ROLE_TIME ||
		     (plan->axes[i].regular && !plan->axes[plan->axis].regular)))
			plan->axis = i;
		if (plan->roles[i] == ROLE_SIGNAL)
			plan->order[plan->signal_count++] = i;
	}
}

static PRINTF_LIKE(2) void summarise(struct plan *plan, const char *format, ...)
{
	size_t used = strlen(plan->summary);
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(plan->summary + used, sizeof(plan->summary) - used, format, arguments);
	va_end(arguments);
}

static void summarise_column(struct plan *plan, const char *lead, size_t column)
{
	const char *name = plan->headings[column].name;

	summarise(plan, "%scolumn %zu%s%s%s", lead, column + 1, *name ? " '" : "", name,
		  *name ? "'" : "");
}

static bool has_name(const struct heading *heading, const char *item)
{
	size_t length = strlen(heading->name);

	/* The heading may be given with its unit. */
	return length && strncasecmp(heading->name, item, length) == 0 &&
	       (!item[length] || strchr("([", item[length + (item[length] == ' ')]));
}

/* A number from 1, a range such as 2-4, or a name. */
static int find_columns(struct plan *plan, const char *item, size_t *first, size_t *last)
{
	size_t count = plan->table->column_count;
	char *end;

	*first = *last = strtoul(item, &end, 10) - 1;
	if (end != item && *end == '-')
		*last = strtoul(end + 1, &end, 10) - 1;
	if (isdigit((unsigned char)*item) && !*end && *first <= *last && *last < count)
		return 0;
	for (size_t i = 0; i < count; i++) {
		*first = *last = i;
		if (has_name(&plan->headings[i], item))
			return 0;
	}
	for (size_t i = 0; i < count; i++)
		summarise_column(plan, i ? ", " : "", i);
	return fail("%s has no column '%s'; it has %s", plan->table->name, item, plan->summary);
}

static int take_item(struct plan *plan, const char *item, size_t *chosen, size_t *chosen_count)
{
	bool is_time = strncasecmp(item, "time=", 5) == 0;
	size_t first, last;

	if (is_time && strcasecmp(item + 5, "none") == 0) {
		plan->axis = NO_COLUMN;
		return 0;
	}
	if (find_columns(plan, is_time ? item + 5 : item, &first, &last))
		return -1;
	if (is_time && !plan->axes[first].rising)
		return fail("%s: column %zu does not rise, so it cannot be the time",
			    plan->table->name, first + 1);
	if (is_time) {
		plan->axis = first;
		plan->roles[first] = ROLE_TIME;
	}
	for (size_t i = first; !is_time && i <= last; i++) {
		if (!plan->table->numeric[i])
			return fail("%s: column %zu holds no numbers", plan->table->name, i + 1);
		if (*chosen_count < MAX_COLUMNS)
			chosen[(*chosen_count)++] = i;
		if (plan->axis == i)
			plan->axis = NO_COLUMN;
	}
	return 0;
}

static int follow_wishes(struct plan *plan, const char *wanted)
{
	size_t chosen[MAX_COLUMNS], count = 0, kept = 0;

	while (wanted) {
		struct cell cell = cell_next(&wanted, ',');
		char *item = format_text("%.*s", (int)cell.length, cell.text);
		int error = take_item(plan, item, chosen, &count);

		free(item);
		if (error)
			return -1;
	}
	if (count) {
		memcpy(plan->order, chosen, count * sizeof(*chosen));
		plan->signal_count = count;
	}
	for (size_t i = 0; i < plan->signal_count; i++) {
		if (plan->order[i] != plan->axis)
			plan->order[kept++] = plan->order[i];
	}
	plan->signal_count = kept;
	return 0;
}

static size_t signals_before(const struct plan *plan, size_t column)
{
	size_t count = 0;

	for (size_t i = 0; i < column; i++)
		count += plan->roles[i] == ROLE_SIGNAL;
	return count;
}

static void take_signal(struct plan *plan, size_t index, struct selection *selection,
			struct channel *channel)
{
	size_t column = plan->order[index];
	const struct heading *heading = &plan->headings[column];
	struct unit unit = heading->unit;

	if (!is_electrical(unit))
		unit = heading->other_unit[0] ? (struct unit){ QUANTITY_NONE, 0 } :
						preamble_signal_unit(plan->table, column,
								     signals_before(plan, column));
	selection->columns[index] = column;
	selection->units[index] = unit;
	copy_text(channel->name, sizeof(channel->name), heading->name);
	copy_text(channel->unit, sizeof(channel->unit),
		  unit.quantity ? unit_symbol(unit) : heading->other_unit);
	summarise_column(plan, index ? ", " : "taking ", column);
	if (unit.exponent)
		summarise(plan, " in %s%s, converted to %s", unit_prefix(unit), channel->unit,
			  channel->unit);
	else
		summarise(plan, channel->unit[0] ? " in %s" : " as it is, with no unit%s",
			  channel->unit);
}

/* Times without a unit are seconds, unless the preamble's rate shows another. */
static struct unit time_unit(const struct plan *plan, double stated_rate)
{
	const struct axis *axis = &plan->axes[plan->axis];
	struct unit unit = plan->headings[plan->axis].unit;

	if (axis->is_clock)
		return (struct unit){ QUANTITY_TIME, 0 };
	if (unit.quantity == QUANTITY_TIME)
		return unit;
	for (unit = (struct unit){ QUANTITY_TIME, 0 }; unit.exponent >= -12; unit.exponent -= 3) {
		if (fabs(unit_apply(unit, axis->step) * stated_rate - 1) < 0.1)
			return unit;
	}
	unit = preamble_time_unit(plan->table);
	unit.quantity = QUANTITY_TIME;
	return unit;
}

static void take_axis(struct plan *plan, struct selection *selection, struct source *source)
{
	struct axis *axis = &selection->axis;

	source->rate = preamble_rate(plan->table);
	selection->has_axis = plan->axis != NO_COLUMN && plan->axes[plan->axis].rising;
	if (selection->has_axis)
		*axis = plan->axes[plan->axis];
	if (selection->has_axis && plan->roles[plan->axis] == ROLE_TIME &&
	    (plan->headings[plan->axis].unit.quantity == QUANTITY_TIME || axis->is_clock ||
	     !plan->headings[plan->axis].other_unit[0])) {
		struct unit unit = time_unit(plan, source->rate);

		if (source->rate != 0)
			axis_refine(axis, 1 / (source->rate * unit_apply(unit, 1)));
		source->rate = rate_of_period(unit_apply(unit, axis->step), axis->step_error);
		source->start_time = unit_apply(unit, axis->first);
		summarise(plan, "; %.10g Hz", source->rate);
		summarise_column(plan, " from the time in ", plan->axis);
		summarise(plan, " (%ss)", unit_prefix(unit));
		return;
	}
	if (selection->has_axis)
		summarise_column(plan, "; watching for gaps in ", plan->axis);
	if (source->rate != 0)
		summarise(plan, "; %.10g Hz from the preamble", source->rate);
	else
		summarise(plan, "; no sample rate");
}

static int take_columns(struct plan *plan, struct selection *selection, struct source *source,
			const char *wanted)
{
	uint64_t line = table_line(plan->table, plan->table->first_row).number;

	if (wanted && follow_wishes(plan, wanted))
		return -1;
	if (plan->signal_count == 0)
		return fail(
			"%s, line %" PRIu64
			": the table has only times or sample numbers; --columns names a signal",
			source->name, line);
	if (plan->signal_count > MAX_CHANNELS)
		return fail("%s, line %" PRIu64
			    ": %zu channels; the limit is %d, so choose with --columns",
			    source->name, line, plan->signal_count, MAX_CHANNELS);
	source->channel_count = (unsigned int)plan->signal_count;
	for (size_t i = 0; i < plan->signal_count; i++)
		take_signal(plan, i, selection, &source->channels[i]);
	take_axis(plan, selection, source);
	for (size_t i = 0; !wanted && i < plan->table->column_count; i++) {
		if (plan->roles[i] == ROLE_OTHER)
			summarise_column(plan, "; leaving out ", i);
	}
	note("%s: from line %" PRIu64 ", %s", source->name, line, plan->summary);
	if (selection->has_axis && !selection->axis.regular)
		warning("%s: column %zu does not rise evenly; recovery needs evenly spaced samples, and takes them to be",
			source->name, plan->axis + 1);
	return 0;
}

int columns_select(struct selection *selection, struct source *source, const struct table *table,
		   const char *wanted)
{
	struct plan *plan = allocate(1, sizeof(*plan));

	plan->table = table;
	assign_roles(plan);

	int error = take_columns(plan, selection, source, wanted);

	free(plan);
	return error;
}
