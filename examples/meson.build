# SPDX-License-Identifier: MIT
foreach name : ['minimal', 'stream']
  executable(name, name + '.c', dependencies: unfold_dep)
endforeach
