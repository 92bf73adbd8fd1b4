net_tests = files(
  'frames_test.cpp', 'link_test.cpp', 'nic_model.cpp', 'nic_test.cpp', 'parts_test.cpp',
  'port_health_test.cpp', 'steering_test.cpp')
