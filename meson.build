# SPDX-License-Identifier: MIT
project('unfold', 'c',
        version: '0.1.0',
        license: 'MIT',
        meson_version: '>= 1.0.0',
        default_options: ['c_std=gnu11', 'warning_level=2', 'optimization=3', 'debug=true'])

cc = meson.get_compiler('c')
pkgconfig = import('pkgconfig')

add_project_arguments(
  '-D_GNU_SOURCE',
  '-DUNFOLD_VERSION="@0@"'.format(meson.project_version()),
  # Results must not depend on whether the compiler fuses a multiply with an add.
  '-ffp-contract=off',
  # Nothing reads errno or the exception flags after arithmetic, and keeping them bars vector code.
  '-fno-math-errno',
  '-fno-trapping-math',
  '-Wmissing-prototypes',
  '-Wshadow',
  '-Wvla',
  language: 'c')

m_dep = cc.find_library('m')
threads_dep = dependency('threads')
fft_dep = dependency('fftw3f', required: get_option('fftw'))
have_fftw = fft_dep.found()
iio_dep = dependency('libiio', required: get_option('iio'))
cmocka_dep = dependency('cmocka', required: get_option('tests'))

subdir('libunfold')
if get_option('utils')
  subdir('utils')
endif
subdir('examples')
subdir('python')
if cmocka_dep.found()
  subdir('bench')
endif
