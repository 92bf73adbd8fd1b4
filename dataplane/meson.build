# Neither of these two sees DPDK, so their tests need no EAL.
wire = declare_dependency(
  include_directories: includes,
  link_with: static_library('wire',
    'wire/mbcp_decode.cpp', 'wire/mbcp_encode.cpp', 'wire/tbcp.cpp',
    include_directories: includes))

floor = declare_dependency(
  dependencies: wire,
  link_with: static_library('floor',
    'floor/client_machine.cpp', 'floor/general_machine.cpp', 'floor/group.cpp',
    'floor/messages.cpp', 'floor/request_queue.cpp', 'floor/timers.cpp',
    dependencies: wire))
