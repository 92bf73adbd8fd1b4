burstctl_sources = files(
  'capture.cpp', 'change.cpp', 'crisis.cpp', 'document.cpp', 'events.cpp', 'failure.cpp',
  'inspect.cpp', 'main.cpp', 'node.cpp', 'views.cpp',
  'doctor/check_nic.cpp', 'doctor/checks.cpp', 'doctor/doctor.cpp', 'doctor/findings.cpp',
  'doctor/host.cpp', 'doctor/intent.cpp',
  'top/scrape.cpp', 'top/top.cpp', 'top/view.cpp')
burstctl_dependencies = [api_client, dependency('CLI11'), dependency('tomlplusplus')]
