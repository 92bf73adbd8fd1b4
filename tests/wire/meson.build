rapidcheck = meson.get_compiler('cpp').find_library('rapidcheck')

test('wire',
  executable('wire_test',
    'audio_payload_test.cpp', 'client_dialect_test.cpp', 'mbcp_test.cpp', 'mcptt_test.cpp',
    'round_trip_test.cpp', 'rtp_test.cpp', 'samples.cpp', 'tshark_test.cpp',
    cpp_args: '-DBURST_VECTORS="@0@"'.format(meson.current_source_dir() / 'vectors.tsv'),
    dependencies: [gtest, rapidcheck, wire]),
  protocol: 'gtest',
  timeout: 300)
