# SPDX-License-Identifier: MIT
unfold_sources += files(
  'guide.c',
  'lane.c',
  'match.c',
  'pair.c',
  'quick.c',
  'reader.c',
  'skew.c',
  'survey.c',
  'weigh.c',
)
