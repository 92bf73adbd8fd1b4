test('ua',
  executable('ua_test',
    'audio_format_test.cpp', 'audio_sink_test.cpp', 'audio_source_test.cpp',
    'box_messages_test.cpp', 'box_recorder_test.cpp', 'box_store_test.cpp', 'deliveries_test.cpp',
    'export_test.cpp', 'role_machines_test.cpp',
    cpp_args: '-DBURST_FIXTURES="@0@"'.format(meson.project_source_root() / 'tests/fixtures'),
    dependencies: [
      gtest, dependency('gmock'), dependency('sndfile'), ua_agent, ua_box, ua_recordings],
    override_options: ['optimization=0']),
  protocol: 'gtest',
  timeout: 300)
