test('placement',
  executable('placement_test', 'placement_test.cpp',
    dependencies: [gtest, placement],
    override_options: ['optimization=0']),
  protocol: 'gtest')
