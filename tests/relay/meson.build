relay_tests = files('floor_test.cpp', 'media_test.cpp', 'neighbour_test.cpp', 'parts_test.cpp')
