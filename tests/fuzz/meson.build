samples = declare_dependency(
  dependencies: wire,
  link_with: static_library('samples', 'samples.cpp', dependencies: wire, build_by_default: false))
mixed_session = declare_dependency(
  dependencies: [rig, samples],
  link_with: static_library('mixed_session', 'mixed_session.cpp',
    dependencies: rig_dependencies,
    build_by_default: false))

# Under g++ the targets get no coverage to follow, so libFuzzer mutates the seeds blindly. That is
# the short run in the sanitized build. tools/fuzz builds with clang, for the guided one.
if get_option('b_sanitize').startswith('address')
  libfuzzer = run_command(find_program('clang++-14', 'clang++-19'),
    '-print-file-name=libclang_rt.fuzzer-x86_64.a',
    check: true).stdout().strip()
  entry = static_library('fuzz_entry', 'entry.cpp', include_directories: includes)

  foreach name, target : {
    'floor_messages': {'runs': 100000, 'needs': samples},
    'media': {'runs': 100000, 'needs': samples},
    'msrp': {'runs': 500, 'needs': msrp_room},
    'api': {'runs': 500, 'needs': mixed_session},
    'sdp': {'runs': 500, 'needs': mixed_session},
    'frames': {'runs': 3000, 'needs': mixed_session, 'sources': 'repair.cpp'},
  }
    test('fuzz_' + name,
      executable('fuzz_' + name, name + '.cpp', target.get('sources', []),
        link_whole: entry,
        link_args: libfuzzer,
        dependencies: [target['needs'], dependency('threads')]),
      args: [meson.current_build_dir() / name + '.seeds', '-seed=1', '-keep_seed=1',
             '-detect_leaks=0', '-runs=@0@'.format(target['runs'])],
      timeout: 600)
  endforeach
endif
