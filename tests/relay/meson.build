relay_tests = files(
  'floor_test.cpp', 'media_test.cpp', 'nat_test.cpp', 'neighbour_test.cpp', 'parts_test.cpp',
  'mcptt_test.cpp', 'payload_types_test.cpp', 'rtcp_test.cpp')
