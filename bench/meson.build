executable('burstbench', 'null_port.cpp', 'relay_bench.cpp', 'tape.cpp', 'testbed.cpp',
  dependencies: [sessions, dependency('benchmark')])
