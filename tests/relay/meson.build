relay_tests = files(
  'announcement_test.cpp', 'buffer_test.cpp', 'carrier_nat_test.cpp', 'congestion_test.cpp',
  'diagnosis_test.cpp',
  'floor_lifetime_test.cpp', 'floor_test.cpp', 'keep_alive_test.cpp', 'large_group_test.cpp',
  'liveness_test.cpp', 'mcptt_priority_test.cpp', 'mcptt_test.cpp', 'media_test.cpp',
  'nat_test.cpp', 'neighbour_test.cpp', 'overload_test.cpp', 'own_rtcp_test.cpp', 'parts_test.cpp',
  'path_mtu_test.cpp', 'payload_types_test.cpp', 'phone_test.cpp', 'rtcp_test.cpp')
