# SPDX-License-Identifier: MIT
pipeline_sources = files(
  'calibration.c',
  'channels.c',
  'counts.c',
  'destination.c',
  'engine.c',
  'findings.c',
  'lambda.c',
  'plot.c',
  'recovery.c',
  'replay.c',
  'report.c',
  'survey.c',
  'track.c',
)

# The static libunfold, because the pipeline shares its thread pool.
libpipeline = static_library('pipeline', pipeline_sources,
  include_directories: utils_include,
  implicit_include_directories: false,
  dependencies: [unfold_private_dep, formats_dep])
cli_dep = declare_dependency(link_with: libpipeline, include_directories: utils_include,
                             dependencies: [formats_dep, unfold_private_dep])
