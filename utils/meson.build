# SPDX-License-Identifier: MIT
utils_include = include_directories('.')
utils_rpath = get_option('prefix') == '/usr' ? '' : get_option('prefix') / get_option('libdir')

# What every program needs: messages, options and signals.
libcli = static_library('cli',
  'cli/message.c',
  'cli/options.c',
  'cli/signals.c',
  'cli/tuning.c',
  'pipeline/source.c',
  include_directories: utils_include,
  gnu_symbol_visibility: 'hidden',
  dependencies: unfold_dep.partial_dependency(includes: true))
cli_base_dep = declare_dependency(link_with: libcli, include_directories: utils_include,
                                  dependencies: [unfold_dep, m_dep, threads_dep])

pipeline_sources = files(
  'formats/csv/axis.c',
  'formats/csv/cells.c',
  'formats/csv/columns.c',
  'formats/csv/dialect.c',
  'formats/csv/header.c',
  'formats/csv/preamble.c',
  'formats/csv/read.c',
  'formats/csv/table.c',
  'formats/csv/text.c',
  'formats/csv/units.c',
  'formats/csv/write.c',
  'formats/encoding.c',
  'formats/flac.c',
  'formats/format.c',
  'formats/npy.c',
  'formats/pcm.c',
  'formats/raw.c',
  'formats/sigmf/json.c',
  'formats/sigmf/read.c',
  'formats/sigmf/tar.c',
  'formats/sigmf/write.c',
  'formats/wav.c',
  'io/claims.c',
  'io/escape.c',
  'io/input.c',
  'io/output.c',
  'io/pairs.c',
  'pipeline/calibration.c',
  'pipeline/counts.c',
  'pipeline/destination.c',
  'pipeline/engine.c',
  'pipeline/findings.c',
  'pipeline/lambda.c',
  'pipeline/lane.c',
  'pipeline/plot.c',
  'pipeline/recovery.c',
  'pipeline/replay.c',
  'pipeline/report.c',
  'pipeline/survey.c',
  'pipeline/workers.c',
)
format_deps = [dependency('flac'), dependency('jansson')]
libpipeline = static_library('pipeline', pipeline_sources,
  dependencies: [cli_base_dep.partial_dependency(includes: true), format_deps])
cli_dep = declare_dependency(link_with: libpipeline, dependencies: [cli_base_dep, format_deps])

circuit_source = files('commands/circuit.c')
unfold_libexec = get_option('prefix') / get_option('libexecdir') / 'unfold'
unfold_command = executable('unfold',
  'cli/heap.c',
  'commands/batch.c',
  'commands/calibrate.c',
  'commands/fold.c',
  'commands/recover.c',
  'main.c',
  circuit_source,
  c_args: ['-DLIBEXEC_DIR="@0@"'.format(unfold_libexec),
           '-DLIBEXEC_FROM_BINDIR="../@0@/unfold"'.format(get_option('libexecdir'))],
  include_directories: utils_include,
  link_with: [libpipeline, libcli],
  # The static libunfold: a run is short enough for each shared library to show in its time.
  dependencies: [unfold_private_dep, format_deps],
  install: true)
install_man('unfold.1')
install_data('unfold.bash', rename: 'unfold', install_mode: 'rw-r--r--',
             install_dir: get_option('datadir') / 'bash-completion/completions')

if cmocka_dep.found()
  subdir('tests')
endif

if iio_dep.found()
  subdir('live')
  subdir('unfoldd')
endif
