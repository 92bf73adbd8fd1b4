relay_tests = files('media_test.cpp', 'neighbour_test.cpp', 'parts_test.cpp')
