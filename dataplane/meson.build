# Neither of these two sees DPDK, so their tests need no EAL.
wire = declare_dependency(
  include_directories: includes,
  link_with: static_library('wire',
    'wire/audio_payload.cpp', 'wire/client_dialect.cpp', 'wire/mbcp_decode.cpp',
    'wire/mbcp_encode.cpp', 'wire/mcptt_decode.cpp', 'wire/mcptt_encode.cpp',
    'wire/rtcp_reports.cpp', 'wire/tbcp.cpp',
    include_directories: includes))

floor = declare_dependency(
  dependencies: wire,
  link_with: static_library('floor',
    'floor/client.cpp', 'floor/discrete_media.cpp', 'floor/early_start.cpp',
    'floor/general_machine.cpp', 'floor/group.cpp', 'floor/messages.cpp',
    'floor/per_client_machine.cpp', 'floor/request_queue.cpp', 'floor/timers.cpp',
    'floor/waiting.cpp',
    dependencies: wire))

# As a system dependency, because its headers do not pass our warnings.
dpdk = dependency('libdpdk', version: '>= 22.11', include_type: 'system')
fmt = dependency('fmt')
net_dependencies = [
  dpdk, fmt, dependency('numa'), meson.get_compiler('cpp').find_library('rte_net_bond')]

packet_path_args = [
  # Or its speed moves by several percent with every unrelated change.
  '-falign-functions=64', '-falign-loops=32',
  # DPDK's flags tune for a CPU without AVX, which splits each unaligned vector in two.
  '-mtune=generic',
  # Its loops are short, and a vector load of what was just stored in words has to wait.
  '-fno-tree-vectorize',
]

net = declare_dependency(
  dependencies: net_dependencies,
  include_directories: includes,
  link_with: static_library('net',
    'net/bond.cpp', 'net/device.cpp', 'net/eal.cpp', 'net/fragmenter.cpp', 'net/kernel_drops.cpp',
    'net/kernel_filter.cpp', 'net/link_events.cpp', 'net/link_protocols.cpp',
    'net/multicast_listener.cpp', 'net/neighbour_discovery.cpp', 'net/nic_plan.cpp', 'net/numa.cpp',
    'net/open_port.cpp', 'net/packet_too_big.cpp', 'net/port.cpp', 'net/port_health.cpp',
    'net/port_steering.cpp', 'net/steering.cpp', 'net/steering_setup.cpp', 'net/stencil.cpp',
    'net/transmitter.cpp',
    cpp_args: [packet_path_args, '-DALLOW_EXPERIMENTAL_API'],  # For events of devices.
    dependencies: net_dependencies,
    include_directories: includes))

relay = declare_dependency(
  dependencies: [floor, net],
  link_with: static_library('relay',
    'relay/announcer.cpp', 'relay/backlog.cpp', 'relay/congestion.cpp', 'relay/crew.cpp',
    'relay/editor.cpp', 'relay/egress.cpp', 'relay/floor_driver.cpp', 'relay/floor_switch.cpp',
    'relay/ingress.cpp', 'relay/leg_table.cpp', 'relay/mcptt_member.cpp', 'relay/next_hops.cpp',
    'relay/prelude.cpp', 'relay/presence.cpp', 'relay/ptt_detector.cpp', 'relay/rtcp_sender.cpp',
    'relay/rtcp_switch.cpp', 'relay/source_check.cpp', 'relay/source_evidence.cpp',
    'relay/switchboard.cpp', 'relay/voice_activity.cpp', 'relay/worker.cpp',
    cpp_args: packet_path_args,
    dependencies: [floor, net]))
