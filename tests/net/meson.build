net_tests = files('frames_test.cpp', 'link_test.cpp', 'parts_test.cpp')
