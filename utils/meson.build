# SPDX-License-Identifier: MIT
utils_include = include_directories('.')
utils_rpath = get_option('prefix') == '/usr' ? '' : get_option('prefix') / get_option('libdir')

# Each directory uses only those before it: cli, io, formats, pipeline, commands and live.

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
subdir('pipeline')
subdir('commands')

device_deps = []
if iio_dep.found()
  subdir('live')
  device_deps = declare_dependency(sources: live_sources, compile_args: '-DHAVE_IIO',
                                   dependencies: unfold_iio_dep)
endif

unfold_command = executable('unfold', 'main.c', command_sources,
  dependencies: [cli_dep, device_deps],
  install_rpath: utils_rpath,
  install: true)
install_man('unfold.1')
install_data('unfold.bash', rename: 'unfold', install_mode: 'rw-r--r--',
             install_dir: get_option('datadir') / 'bash-completion/completions')

if cmocka_dep.found()
  subdir('tests')
endif

if iio_dep.found()
  subdir('live/tests')
  subdir('unfoldd')
endif
