// SPDX-License-Identifier: MIT
/* Usage: print_folded URI DEVICE. A user of the library that, unlike our commands, has a locale. */
#include <locale.h>
#include <stdio.h>

#include <unfold-iio.h>

int main(int argc, char **argv)
{
	if (argc != 3 || !setlocale(LC_NUMERIC, ""))
		return 2;

	const struct unfold_iio_options options = {
		.size = sizeof(options),
		.uri = argv[1],
		.device = argv[2],
		.rate = 1000.5,
	};
	char message[UNFOLD_IIO_MESSAGE_SIZE];
	double frame[UNFOLD_IIO_MAX_CHANNELS];
	struct unfold_iio_block block = { .size = sizeof(block), .samples = frame, .capacity = 1 };
	struct unfold_iio *source;

	if (unfold_iio_open(&options, &source, message, sizeof(message))) {
		fprintf(stderr, "%s\n", message);
		return 1;
	}

	int error = unfold_iio_start(source);

	printf("%g\n", unfold_iio_device(source)->rate);
	for (int i = 0; !error && i < 3; i++) {
		error = unfold_iio_read(source, &block, -1);
		if (!error)
			printf("%g\n", frame[0]);
	}
	if (error)
		fprintf(stderr, "%s\n", unfold_iio_error(source));
	unfold_iio_close(source);
	return error ? 1 : 0;
}
