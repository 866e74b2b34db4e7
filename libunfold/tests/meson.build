# SPDX-License-Identifier: MIT
support_dep = declare_dependency(
  link_with: static_library('support', 'support.c', dependencies: [unfold_private_dep, cmocka_dep]),
  include_directories: '.',
  dependencies: [unfold_private_dep, cmocka_dep])

foreach name : [
  'admm',
  'calibrate',
  'methods',
  'properties',
]
  test(name, executable('test_' + name, 'test_' + name + '.c', dependencies: support_dep),
       env: {'CMOCKA_MESSAGE_OUTPUT': 'TAP'}, protocol: 'tap', suite: 'libunfold', timeout: 600)
endforeach
