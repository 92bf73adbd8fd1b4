test('floor',
  executable('floor_test',
    'call.cpp', 'client_test.cpp', 'discrete_media_test.cpp', 'general_machine_test.cpp',
    'lifecycle_test.cpp', 'options_test.cpp', 'per_client_machine_test.cpp', 'priority_test.cpp',
    'queue_test.cpp', 'scheme_test.cpp',
    dependencies: [gtest, floor]),
  protocol: 'gtest',
  timeout: 120)
