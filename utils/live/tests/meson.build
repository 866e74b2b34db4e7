# SPDX-License-Identifier: MIT
live_python = find_program('/usr/bin/python3', native: true, required: false)
if cmocka_dep.found() and live_python.found()
  test('capture', live_python,
       args: ['-m', 'pytest', '-q', meson.current_source_dir()],
       env: {'UNFOLD_BUILD': meson.project_build_root()},
       depends: [unfold_command, print_folded], suite: 'live', timeout: 600)
endif
