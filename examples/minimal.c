// SPDX-License-Identifier: MIT
#include <stdio.h>
#include <unfold.h>

int main(void)
{
	double y[] = { 0, 0.3, -0.4, -0.1, 0.2, -0.5 }, f[6]; /* a ramp, folded into +-0.5 */
	struct unfold_block block = { .size = sizeof(block) };
	struct unfold_options options;

	unfold_options_init(&options, sizeof(options));
	options.lambda = 0.5;
	options.offset = UNFOLD_OFFSET_FIRST_SAMPLE;
	block.in = y;
	block.out = f;
	block.in_count = block.out_capacity = 6;
	block.in_format = block.out_format = UNFOLD_FORMAT_F64;
	if (unfold_recover(&options, &block, NULL))
		return 1;
	printf("%g unfolds to %g\n", y[5], f[5]);
}
