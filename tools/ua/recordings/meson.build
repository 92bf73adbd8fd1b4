ua_recordings = declare_dependency(
  dependencies: [ua_audio, ua_store],
  link_with: static_library('ua_recordings',
    'containers.cpp', 'listing.cpp', 'pcap.cpp', 'recording.cpp', 'recordings.cpp', 'save.cpp',
    dependencies: [ua_audio, ua_store]))
