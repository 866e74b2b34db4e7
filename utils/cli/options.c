// SPDX-License-Identifier: MIT
#include "cli/options.h"

#include <getopt.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/message.h"

#define MAX_OPTIONS 96
#define HELP_INDENT 28
#define HELP_WIDTH 80

/* getopt_long() gives this plus the index for a long option, above every letter. */
#define FIRST_LONG 256

struct parser {
	struct option longs[MAX_OPTIONS + 1];
	char letters[2 * MAX_OPTIONS + 2];
	const struct option_spec *specs[MAX_OPTIONS];
	void *fields[MAX_OPTIONS];
	int count;
};

struct general {
	bool quiet;
	bool help;
};

static const struct option_spec general_options[] = {
	{ "quiet", 'q', NULL, "print only warnings and errors", .parse = option_flag,
	  .offset = offsetof(struct general, quiet) },
	{ "help", 'h', NULL, "print this help", .parse = option_flag,
	  .offset = offsetof(struct general, help) },
	{ 0 },
};

void option_flag(const struct option_spec *spec, const char *text, void *field)
{
	(void)spec;
	(void)text;
	*(bool *)field = true;
}

void option_text(const struct option_spec *spec, const char *text, void *field)
{
	if (!*text)
		usage_error("--%s is empty", spec->name);
	*(const char **)field = text;
}

static double parse_number(const struct option_spec *spec, const char *text, bool whole)
{
	char *end;
	double value = strtod(text, &end);

	if (end == text || *end || !(value >= spec->low && value <= spec->high) ||
	    (whole && value != floor(value)))
		usage_error("--%s must be a %snumber from %.10g to %.10g, not '%s'%s", spec->name,
			    whole ? "whole " : "", spec->low, spec->high, text,
			    *end == ',' ? " (use a decimal point)" : "");
	return value;
}

void option_real(const struct option_spec *spec, const char *text, void *field)
{
	*(double *)field = parse_number(spec, text, false);
}

void option_unsigned(const struct option_spec *spec, const char *text, void *field)
{
	*(unsigned int *)field = (unsigned int)parse_number(spec, text, true);
}

void option_count(const struct option_spec *spec, const char *text, void *field)
{
	*(uint64_t *)field = (uint64_t)parse_number(spec, text, true);
}

void option_choice(const struct option_spec *spec, const char *text, void *field)
{
	char all[256] = "";

	for (unsigned int i = 0; spec->choices[i]; i++) {
		size_t used = strlen(all);

		if (strcmp(spec->choices[i], text) == 0) {
			*(unsigned int *)field = i;
			return;
		}
		snprintf(all + used, sizeof(all) - used, "%s%s", i ? ", " : "", spec->choices[i]);
	}
	usage_error("--%s must be one of %s, not '%s'", spec->name, all, text);
}

static void print_wrapped(const char *text, int column)
{
	if (column >= HELP_INDENT) {
		putchar('\n');
		column = 0;
	}
	while (*text) {
		int length = (int)strcspn(text, " ");

		if (column + 1 + length > HELP_WIDTH) {
			putchar('\n');
			column = 0;
		}
		column += printf("%*s%.*s", column < HELP_INDENT ? HELP_INDENT - column : 1, "",
				 length, text);
		text += length + (text[length] == ' ');
	}
	putchar('\n');
}

static void print_group(const struct option_group *group)
{
	printf("\n%s:\n", group->title);
	for (const struct option_spec *spec = group->specs; spec->name; spec++) {
		int column = spec->letter ? printf("  -%c, ", spec->letter) : printf("%6s", "");

		column += printf("--%s", spec->name);
		if (spec->argument)
			column += printf(" %s", spec->argument);
		print_wrapped(spec->help, column);
	}
}

static _Noreturn void print_help(const struct command_help *help, const struct option_group *groups,
				 const struct option_group *general)
{
	printf("Usage: %s %s\n\n%s\n", message_invocation(), help->synopsis, help->description);
	for (; groups->title; groups++)
		print_group(groups);
	print_group(general);
	if (help->examples)
		printf("\nExamples:\n%s\n", help->examples);
	exit(fflush(stdout) ? STATUS_FAILED : STATUS_DONE);
}

static void add_group(struct parser *parser, const struct option_group *group)
{
	for (const struct option_spec *spec = group->specs; spec->name; spec++) {
		int index = parser->count++;
		char *letter = strchr(parser->letters, '\0');

		if (index == MAX_OPTIONS)
			abort();
		parser->specs[index] = spec;
		parser->fields[index] = (char *)group->values + spec->offset;
		parser->longs[index] = (struct option){
			.name = spec->name,
			.has_arg = spec->argument ? required_argument : no_argument,
			.val = FIRST_LONG + index,
		};
		letter[0] = spec->letter;
		if (spec->letter && spec->argument)
			letter[1] = ':';
	}
}

static int index_of(const struct parser *parser, int code, const char *word)
{
	if (code >= FIRST_LONG)
		return code - FIRST_LONG;
	for (int i = 0; i < parser->count; i++) {
		if (parser->specs[i]->letter == code)
			return i;
	}
	if (code == ':')
		usage_error("%s needs a value", word);
	if (optopt >= FIRST_LONG)
		usage_error("--%s takes no value", parser->specs[optopt - FIRST_LONG]->name);
	if (optopt)
		usage_error("unknown option '-%c'", optopt);
	usage_error("unknown or ambiguous option '%s'", word);
}

int options_parse(int argc, char **argv, const struct command_help *help,
		  const struct option_group *groups)
{
	struct general values = { 0 };
	const struct option_group general = { "General", general_options, &values };
	struct parser parser = { .letters = ":" };
	int code;

	message_set_subcommand(help->name);
	for (const struct option_group *group = groups; group->title; group++)
		add_group(&parser, group);
	add_group(&parser, &general);
	while ((code = getopt_long(argc, argv, parser.letters, parser.longs, NULL)) != -1) {
		int index = index_of(&parser, code, argv[optind - 1]);

		parser.specs[index]->parse(parser.specs[index], optarg, parser.fields[index]);
		if (values.help)
			print_help(help, groups, &general);
	}
	message_set_quiet(values.quiet);
	return optind;
}
