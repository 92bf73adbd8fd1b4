# With this folder on the include path, the script `compare` would stand in for <compare>.
testbed = declare_dependency(
  dependencies: sessions,
  link_with: static_library('testbed',
    'arrivals.cpp', 'null_port.cpp', 'site.cpp', 'tape.cpp', 'testbed.cpp',
    implicit_include_directories: false,
    dependencies: sessions))

executable('burstbench', 'floor_bench.cpp', 'logic_bench.cpp', 'main.cpp', 'relay_bench.cpp',
  implicit_include_directories: false,
  dependencies: [testbed, dependency('benchmark')])

executable('null_rounds', 'null_rounds.cpp',
  implicit_include_directories: false,
  dependencies: testbed)

executable('busy_rounds',
  'busy_hour/control_loop.cpp', 'busy_hour/expected.cpp', 'busy_hour/groups.cpp',
  'busy_hour/hour.cpp', 'busy_hour/main.cpp',
  implicit_include_directories: false,
  dependencies: [testbed, allocator, api, dependency('threads')])
