# Free of GoogleTest, so that the fuzzer can link it.
msrp_room = declare_dependency(
  dependencies: msrp,
  link_with: static_library('msrp_room', 'room.cpp', dependencies: msrp, build_by_default: false))

test('msrp',
  executable('msrp_test', 'chunks_test.cpp', 'parser_test.cpp', 'reports_test.cpp',
    'requests_test.cpp', 'slow_link_test.cpp', 'switch_test.cpp', 'syntax_test.cpp',
    dependencies: [gtest, msrp_room],
    override_options: ['optimization=0']),
  protocol: 'gtest',
  timeout: 300)
