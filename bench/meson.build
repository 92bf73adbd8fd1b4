# With this folder on the include path, the script `compare` would stand in for <compare>.
testbed = declare_dependency(
  dependencies: sessions,
  link_with: static_library('testbed', 'null_port.cpp', 'tape.cpp', 'testbed.cpp',
    implicit_include_directories: false,
    dependencies: sessions))

executable('burstbench', 'logic_bench.cpp', 'main.cpp', 'relay_bench.cpp',
  implicit_include_directories: false,
  dependencies: [testbed, dependency('benchmark')])

executable('null_rounds', 'null_rounds.cpp',
  implicit_include_directories: false,
  dependencies: testbed)
