executable('burstbench', 'null_port.cpp', 'relay_bench.cpp', 'tape.cpp', 'testbed.cpp',
  implicit_include_directories: false,  # Or the script `compare` would stand in for <compare>.
  dependencies: [sessions, dependency('benchmark')])
