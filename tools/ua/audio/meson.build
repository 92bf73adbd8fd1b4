ua_audio_libraries = []
foreach name : [
  'ogg', 'opencore-amrnb', 'opencore-amrwb', 'opus', 'samplerate', 'sndfile', 'vo-amrwbenc']
  ua_audio_libraries += dependency(name, include_type: 'system')
endforeach

ua_audio = declare_dependency(
  dependencies: msrp,
  link_with: static_library('ua_audio',
    'amr.cpp', 'codec.cpp', 'format.cpp', 'live_sink.cpp', 'ogg_opus.cpp', 'output_file.cpp',
    'resampler.cpp', 'sound_file.cpp', 'source.cpp',
    dependencies: [msrp, ua_audio_libraries]))
