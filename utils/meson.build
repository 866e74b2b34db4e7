# SPDX-License-Identifier: MIT
utils_include = include_directories('.')

cli_sources = files(
  'cli/message.c',
  'cli/options.c',
  'cli/signals.c',
)

libcli = static_library('cli', cli_sources,
  include_directories: utils_include,
  dependencies: [unfold_dep, m_dep, threads_dep])
cli_dep = declare_dependency(link_with: libcli, include_directories: utils_include,
                             dependencies: [unfold_dep, m_dep, threads_dep])
