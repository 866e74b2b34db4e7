# SPDX-License-Identifier: MIT
python = find_program('/usr/bin/python3', 'python3', native: true, required: false)
if not python.found()
  subdir_done()
endif

# Where Debian's Python looks under /usr and /usr/local, and where any Python looks under
# ~/.local or in a virtual environment.
python_name = run_command(python, '-c', 'import sys; print("python%d.%d" % sys.version_info[:2])',
                          check: true).stdout().strip()
python_dir = {
  '/usr': 'lib/python3/dist-packages',
  '/usr/local': 'lib' / python_name / 'dist-packages',
}.get(get_option('prefix'), 'lib' / python_name / 'site-packages')

install_data(
  'unfold/__init__.py',
  'unfold/_arrays.py',
  'unfold/_calibrate.py',
  'unfold/_channels.py',
  'unfold/_library.py',
  'unfold/_pair.py',
  'unfold/_recover.py',
  'unfold/_results.py',
  'unfold/_stream.py',
  'unfold/_unwrap.py',
  'unfold/py.typed',
  install_dir: python_dir / 'unfold',
  install_mode: 'rw-r--r--')

# An uninstrumented interpreter cannot load a library that was built with a sanitizer.
if cmocka_dep.found() and not meson.is_cross_build() and get_option('b_sanitize') == 'none'
  test('python', python,
       args: ['-m', 'pytest', '-q', '-p', 'no:cacheprovider', meson.current_source_dir() / 'tests'],
       env: {'UNFOLD_LIBRARY': libunfold.get_shared_lib().full_path()},
       depends: libunfold.get_shared_lib(), suite: 'python', timeout: 300)
endif
