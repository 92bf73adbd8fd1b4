net_tests = files('frames_test.cpp', 'parts_test.cpp')
