simulation_sources = files(
  'delivery_oracle.cpp', 'episode.cpp', 'floor_oracle.cpp', 'handset.cpp',
  'judged_relay.cpp', 'mcptt_oracle.cpp', 'mobile_episode.cpp', 'mobile_phone.cpp', 'roster.cpp',
  'simulation_test.cpp')

test('simulation',
  executable('simulation_test', simulation_sources,
    dependencies: [gtest, rig],
    override_options: ['optimization=0']),
  protocol: 'gtest',
  timeout: 600)

# For long runs: the same again, with itself and the rig optimised.
if get_option('buildtype') == 'release'
  executable('burstsim', simulation_sources,
    '../support/answer.cpp', '../support/frames.cpp', '../support/heap_watch.cpp',
    '../support/rig.cpp', '../support/ring_port.cpp',
    dependencies: [gtest, rig_dependencies],
    cpp_args: '-Wno-mismatched-new-delete',  # It sees through the heap watch's operator new.
    override_options: ['optimization=2'],
    build_by_default: false)
endif
