gtest = dependency('gtest_main', include_type: 'system')

subdir('wire')
subdir('floor')
subdir('msrp')
subdir('ctl')
subdir('ua')
subdir('support')
subdir('net')
subdir('relay')
subdir('control')
subdir('cluster')
subdir('simulation')
subdir('fuzz')
subdir('threads')

# One program for all that needs DPDK, which is slow to link and to start. Optimising
# the tests themselves would take far longer than running them.
test('relay',
  executable('relay_test', net_tests, relay_tests, control_tests,
    dependencies: [gtest, rig, port_watch],
    override_options: ['optimization=0']),
  protocol: 'gtest',
  timeout: 600)
