# SPDX-License-Identifier: MIT
pipeline_sources = files(
  'calibration.c',
  'channels.c',
  'counts.c',
  'delivery.c',
  'destination.c',
  'engine.c',
  'findings.c',
  'job.c',
  'lambda.c',
  'leg.c',
  'pair_calibration.c',
  'pairing.c',
  'phase.c',
  'plot.c',
  'recovery.c',
  'relay.c',
  'reopen.c',
  'replay.c',
  'report.c',
  'fitting.c',
  'tiles.c',
  'track.c',
  'warnings.c',
  'wide.c',
  'windows.c',
)

# The static libunfold, because the pipeline shares its thread pool.
libpipeline = static_library('pipeline', pipeline_sources,
  include_directories: utils_include,
  implicit_include_directories: false,
  dependencies: [unfold_private_dep, formats_dep])
cli_dep = declare_dependency(link_with: libpipeline, include_directories: utils_include,
                             dependencies: [formats_dep, unfold_private_dep])
