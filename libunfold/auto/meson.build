# SPDX-License-Identifier: MIT
add_languages('c', native: true)
make_bank = executable('make-bank', 'make_bank.c', 'basis.c', 'prior.c',
                       include_directories: unfold_private_include,
                       c_args: ['-D_GNU_SOURCE', '-ffp-contract=off'],
                       dependencies: meson.get_compiler('c', native: true).find_library('m'),
                       native: true)

unfold_sources += [
  files('acquire.c', 'alias.c', 'auto.c', 'basis.c', 'comb.c', 'follow.c', 'forward.c', 'guard.c',
        'pass.c', 'path.c', 'plain.c', 'prior.c', 'ramp.c', 'reset.c', 'rest.c', 'review.c',
        'search.c', 'splice.c', 'tone.c'),
  custom_target(output: 'bank.c', command: make_bank, capture: true),
]
