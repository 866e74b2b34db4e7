/* SPDX-License-Identifier: MIT */
/* Tables of options, from which both the parser and --help work. */
#ifndef CLI_OPTIONS_H
#define CLI_OPTIONS_H

#include <stdbool.h>
#include <stddef.h>

struct option_spec;

/* Stores the value of text in field, or ends the program with usage_error(). */
typedef void option_parser(const struct option_spec *spec, const char *text, void *field);

struct option_spec {
	const char *name; /* NULL ends a table */
	char letter; /* 0 for none */
	const char *argument; /* its name in the help; NULL for a flag */
	const char *help;
	option_parser *parse;
	size_t offset; /* of the field in the group's values */
	double low, high; /* for numbers */
	const char *const *choices; /* for option_choice; NULL ends them */
};

struct option_group {
	const char *title; /* NULL ends a list */
	const struct option_spec *specs;
	void *values;
};

struct command_help {
	const char *name; /* "capture"; NULL for a program without subcommands */
	const char *synopsis; /* what follows "unfold capture " */
	const char *description;
	const char *examples;
};

option_parser option_flag; /* bool */
option_parser option_text; /* const char * */
option_parser option_real; /* double, from low to high */
option_parser option_unsigned; /* unsigned int, from low to high */
option_parser option_count; /* uint64_t, from low to high */
option_parser option_choice; /* an enum: the index in choices */

/*
 * argv[0] is the subcommand. Handles --help and --quiet, moves the operands to the end of argv and
 * returns the index of the first.
 */
int options_parse(int argc, char **argv, const struct command_help *help,
		  const struct option_group *groups);

#endif
