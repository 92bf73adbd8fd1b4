test('ctl',
  executable('ctl_test', 'top_test.cpp', '../../tools/ctl/top/scrape.cpp',
    dependencies: gtest,
    include_directories: includes,
    override_options: ['optimization=0']),
  protocol: 'gtest')
