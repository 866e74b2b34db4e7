# SPDX-License-Identifier: MIT
circuit_source = files('circuit.c')
command_sources = circuit_source + files(
  'batch.c',
  'calibrate.c',
  'design.c',
  'fold.c',
  'recover.c',
  'splitter.c',
)
