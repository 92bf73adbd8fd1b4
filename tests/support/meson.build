# Free of GoogleTest, so that fuzzers and simulations can link it.
rig_dependencies = [api, meson.get_compiler('cpp').find_library('rte_net_ring')]
rig = declare_dependency(
  dependencies: rig_dependencies,
  link_with: static_library('rig',
    'answer.cpp', 'frames.cpp', 'heap_watch.cpp', 'rig.cpp', 'ring_port.cpp', 'talk_group.cpp',
    dependencies: rig_dependencies,
    override_options: ['optimization=0']))
