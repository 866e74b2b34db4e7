# SPDX-License-Identifier: MIT
unfoldd_include = include_directories('../../driver/uapi', '../../libunfold')

# The parts that need no kernel, and so are tested on the host.
unfoldd_logic = files('findings.c', 'framer.c', 'governor.c', 'notify.c', 'outlet.c',
                      'prelude.c', '../../libunfold/core/pool.c')

unfoldd = executable('unfoldd',
  'converter.c',
  'feed.c',
  'main.c',
  'service.c',
  'stream.c',
  unfoldd_logic,
  device_sources,
  include_directories: unfoldd_include,
  dependencies: [cli_base_dep, unfold_iio_dep],
  install_rpath: utils_rpath,
  install: true)

unfoldd_paths = {
  'bindir': get_option('prefix') / get_option('bindir'),
  'libexecdir': get_option('prefix') / get_option('libexecdir'),
}
configure_file(input: 'unfoldd.service.in', output: 'unfoldd.service',
               configuration: unfoldd_paths, install_dir: 'lib/systemd/system')
configure_file(input: '90-unfold.rules.in', output: '90-unfold.rules',
               configuration: unfoldd_paths, install_dir: 'lib/udev/rules.d')
install_data('unfold.sysusers', rename: 'unfold.conf', install_dir: 'lib/sysusers.d')
install_data('grant-access', install_dir: get_option('libexecdir') / 'unfold',
             install_mode: 'rwxr-xr-x')
install_man('unfoldd.8')

if cmocka_dep.found()
  test('unfoldd', executable('test_logic', 'tests/test_logic.c', unfoldd_logic,
                             include_directories: [unfoldd_include, '../../libunfold/tests'],
                             dependencies: [cli_base_dep, cmocka_dep]),
       env: {'CMOCKA_MESSAGE_OUTPUT': 'TAP'}, protocol: 'tap', suite: 'live', timeout: 300)
endif
