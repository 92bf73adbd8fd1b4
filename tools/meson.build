api_client = declare_dependency(
  dependencies: [text, dependency('libcurl')],
  link_with: static_library('api_client', 'common/api_client.cpp', 'common/event_stream.cpp',
    dependencies: [text, dependency('libcurl')]))

burstgen_sources = files(
  'gen/ledger.cpp', 'gen/link.cpp', 'gen/main.cpp', 'gen/pktgen.cpp', 'gen/report.cpp',
  'gen/run.cpp', 'gen/scenario.cpp', 'gen/trial.cpp')
burstgen_dependencies = [
  api_client, net, wire, dependency('CLI11'), dependency('libpcap'), dependency('tbb')]

subdir('ctl')
subdir('ua')
