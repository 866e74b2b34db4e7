# SPDX-License-Identifier: MIT
formats_sources = files(
  '../io/claims.c',
  '../io/escape.c',
  '../io/input.c',
  '../io/output.c',
  '../io/pairs.c',
  'csv/axis.c',
  'csv/cells.c',
  'csv/columns.c',
  'csv/dialect.c',
  'csv/header.c',
  'csv/preamble.c',
  'csv/read.c',
  'csv/table.c',
  'csv/text.c',
  'csv/units.c',
  'csv/write.c',
  'encoding.c',
  'flac.c',
  'format.c',
  'npy.c',
  'pcm.c',
  'raw.c',
  'sigmf/json.c',
  'sigmf/read.c',
  'sigmf/tar.c',
  'sigmf/write.c',
  'source.c',
  'timeline.c',
  'wav.c',
)
formats_libraries = [dependency('flac'), dependency('jansson'), threads_dep]

libformats = static_library('formats', formats_sources,
  gnu_symbol_visibility: 'hidden',
  dependencies: [cli_base_dep.partial_dependency(includes: true), formats_libraries])
formats_dep = declare_dependency(link_with: [libformats, libcli], dependencies: formats_libraries)
