# SPDX-License-Identifier: MIT
test('pipeline', executable('test-pipeline', 'test_pipeline.c', dependencies: [cli_dep, cmocka_dep]),
     workdir: meson.current_build_dir(), suite: 'utils')

fuzz_readers = executable('fuzz-readers', 'fuzz_readers.c', circuit_source, dependencies: cli_dep)

test_python = find_program('/usr/bin/python3', 'python3', native: true, required: false)
if test_python.found() and not meson.is_cross_build()
  foreach name : ['combine', 'csv', 'fold', 'formats', 'fuzz', 'instruments', 'level',
                  'outputs', 'pair', 'recover', 'wrapped']
    test(name, test_python,
         args: ['-m', 'pytest', '-q', '-p', 'no:cacheprovider', files('test_@0@.py'.format(name))],
         env: {'UNFOLD_BUILD': meson.project_build_root(), 'PYTHONDONTWRITEBYTECODE': '1'},
         depends: [unfold_command, fuzz_readers], suite: 'utils', timeout: 600)
  endforeach
endif
