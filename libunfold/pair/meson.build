# SPDX-License-Identifier: MIT
unfold_sources += files(
  'calibrate/calibrate.c',
  'calibrate/jumps.c',
  'calibrate/lines.c',
  'calibrate/polish.c',
  'calibrate/record.c',
  'calibrate/timing.c',
  'design.c',
  'guide.c',
  'inspect.c',
  'match.c',
  'pair.c',
  'quick.c',
  'reader.c',
  'skew.c',
  'tilt.c',
  'vernier.c',
  'weigh.c',
)
unfold_headers += files('../include/unfold-pair.h')
unfold_tests += {
  'pair': files('tests/rig.c', 'tests/test_pair.c'),
  'pair_fit': files('tests/rig.c', 'tests/test_pair_fit.c'),
}
