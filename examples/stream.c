// SPDX-License-Identifier: MIT
/* Usage: stream LAMBDA <folded.f32 >recovered.f32 */
#include <stdio.h>
#include <stdlib.h>
#include <unfold.h>

int main(int argc, char **argv)
{
	float in[1024], out[1024];
	struct unfold_block block = { .size = sizeof(block), .out = out, .out_capacity = 1024 };
	struct unfold_options options;
	struct unfold *stream;

	unfold_options_init(&options, sizeof(options));
	options.lambda = argc == 2 ? atof(argv[1]) : 0;
	if (unfold_new(&options, &stream))
		return EXIT_FAILURE;
	do {
		block.in = in;
		block.in_count = fread(in, sizeof(*in), 1024, stdin);
		block.boundary = block.in_count ? UNFOLD_BOUNDARY_NONE : UNFOLD_BOUNDARY_END;
		do {
			if (unfold_process(stream, &block))
				return EXIT_FAILURE;
			fwrite(out, sizeof(*out), block.out_made, stdout);
			block.in = (const float *)block.in + block.in_used;
			block.in_count -= block.in_used;
		} while (!block.done);
	} while (block.boundary != UNFOLD_BOUNDARY_END);
	unfold_delete(stream);
	return EXIT_SUCCESS;
}
