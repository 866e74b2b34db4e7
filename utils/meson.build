# SPDX-License-Identifier: MIT
utils_include = include_directories('.')
utils_rpath = get_option('prefix') == '/usr' ? '' : get_option('prefix') / get_option('libdir')

# What every program needs: messages, options and signals.
libcli = static_library('cli',
  'cli/message.c',
  'cli/options.c',
  'cli/signals.c',
  'cli/tuning.c',
  include_directories: utils_include,
  gnu_symbol_visibility: 'hidden',
  dependencies: unfold_dep.partial_dependency(includes: true))
cli_base_dep = declare_dependency(link_with: libcli, include_directories: utils_include,
                                  dependencies: [unfold_dep, m_dep, threads_dep])

subdir('formats')

pipeline_sources = files(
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
libpipeline = static_library('pipeline', pipeline_sources,
  dependencies: [cli_base_dep.partial_dependency(includes: true), formats_dep])
cli_dep = declare_dependency(link_with: libpipeline, dependencies: [cli_base_dep, formats_dep])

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
  dependencies: [unfold_private_dep, formats_dep],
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
