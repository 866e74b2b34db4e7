// SPDX-License-Identifier: MIT
#include "formats/library.h"

#include <dlfcn.h>
#include <string.h>

#include "cli/message.h"

int library_load(const char *soname, const char *const *names, void *pointers, const char *file)
{
	void *library = dlopen(soname, RTLD_LAZY);

	for (size_t i = 0; names[i]; i++) {
		void *function = library ? dlsym(library, names[i]) : NULL;

		if (!function)
			return fail("%s needs the library %s; install it (%s)", file, soname,
				    dlerror());
		memcpy((char *)pointers + i * sizeof(function), &function, sizeof(function));
	}
	return 0;
}
