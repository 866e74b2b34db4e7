# SPDX-License-Identifier: MIT
formats_sources = files(
  '../io/claims.c',
  '../io/escape.c',
  '../io/input.c',
  '../io/output.c',
  '../io/pairs.c',
  'audio.c',
  'axis.c',
  'choice.c',
  'csv/cells.c',
  'csv/columns.c',
  'csv/dialect.c',
  'csv/head.c',
  'csv/header.c',
  'csv/preamble.c',
  'csv/read.c',
  'csv/table.c',
  'csv/text.c',
  'csv/units.c',
  'csv/write.c',
  'encoding.c',
  'flac.c',
  'foreign.c',
  'format.c',
  'isf.c',
  'keysight.c',
  'library.c',
  'mat/mat.c',
  'npy.c',
  'pcm.c',
  'raw.c',
  'sigmf/json.c',
  'sigmf/read.c',
  'sigmf/tar.c',
  'sigmf/write.c',
  'source.c',
  'spice.c',
  'timeline.c',
  'vectors.c',
  'wav.c',
  'words.c',
)
formats_libraries = [dependency('flac'), dependency('jansson'), dependency('dl'), threads_dep]

# These are loaded at run time, so only their headers and their names are needed here.
formats_headers = []
formats_arguments = []
foreach name : ['matio', 'sndfile']
  optional = dependency(name, required: get_option(name))
  if not optional.found()
    continue
  endif
  library_path = optional.get_variable('libdir') / 'lib@0@.so'.format(name)
  dynamic = run_command('readelf', '-d', library_path, env: {'LC_ALL': 'C'}, check: true).stdout()
  soname = dynamic.split('soname: [')[1].split(']')[0]
  formats_arguments += '-D@0@_SONAME="@1@"'.format(name.to_upper(), soname)
  formats_headers += optional.partial_dependency(compile_args: true, includes: true)
  if name == 'matio'
    formats_sources += files('mat/check.c', 'mat/read.c', 'mat/write.c')
  endif
endforeach

libformats = static_library('formats', formats_sources,
  c_args: formats_arguments,
  gnu_symbol_visibility: 'hidden',
  dependencies: [cli_base_dep.partial_dependency(includes: true), formats_libraries,
                 formats_headers])
formats_dep = declare_dependency(link_with: [libformats, libcli], dependencies: formats_libraries)
