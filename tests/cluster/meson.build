test('placement',
  executable('placement_test', 'placement_test.cpp',
    dependencies: [gtest, placement],
    override_options: ['optimization=0']),
  protocol: 'gtest')

test('steward',
  executable('steward_test', 'steward_test.cpp',
    dependencies: [gtest, steward],
    override_options: ['optimization=0']),
  protocol: 'gtest',
  timeout: 120)
