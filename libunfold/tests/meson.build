# SPDX-License-Identifier: MIT
support_dep = declare_dependency(
  link_with: static_library('support', 'support.c', dependencies: [unfold_private_dep, cmocka_dep]),
  include_directories: '.',
  dependencies: [unfold_private_dep, cmocka_dep])

# Each test, with its link arguments.
foreach name, link_args : {
  'admm': [],
  'auto': [],
  'bands': [],
  'basis': [],
  'breaks': [],
  'budget': [],
  'calibrate': [],
  'guard': [],
  'hurry': [],
  'kernels': [],
  'level': [],
  'methods': [],
  'properties': [],
  'rest': [],
  'stream': ['-Wl,--wrap=malloc,--wrap=calloc,--wrap=aligned_alloc'],
  'trust': [],
}
  test(name,
       executable('test_' + name, 'test_' + name + '.c', dependencies: support_dep,
                  link_args: link_args),
       env: {'CMOCKA_MESSAGE_OUTPUT': 'TAP'}, protocol: 'tap', suite: 'libunfold', timeout: 600)
endforeach

foreach name, sources : unfold_tests
  test(name, executable('test_' + name, sources, dependencies: support_dep),
       env: {'CMOCKA_MESSAGE_OUTPUT': 'TAP'}, protocol: 'tap', suite: 'libunfold', timeout: 600)
endforeach
