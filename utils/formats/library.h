/* SPDX-License-Identifier: MIT */
/* Libraries that are loaded when a file needs them, because linking them would slow every start. */
#ifndef FORMATS_LIBRARY_H
#define FORMATS_LIBRARY_H

#include <stddef.h>

/* For a list macro of functions: a struct of pointers to them, and their names in the same order. */
#define LIBRARY_POINTER(function) __typeof__(function) *(function);
#define LIBRARY_NAME(function) #function,

/* Fills the struct. `names` ends with NULL. The message names the file that needs the library. */
int library_load(const char *soname, const char *const *names, void *pointers, const char *file);

#endif
