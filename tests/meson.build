gtest = dependency('gtest_main', include_type: 'system')

subdir('wire')
subdir('floor')
