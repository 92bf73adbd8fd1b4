project('burstline', 'cpp',
  version: '0.1.0',
  license: 'BSD-3-Clause',
  meson_version: '>= 1.0',
  # One translation unit per target, because the libraries' templates take most of the time.
  default_options: [
    'buildtype=release', 'cpp_std=c++20', 'unity=on', 'unity_size=100', 'warning_level=2',
    'werror=true'])

add_project_arguments(
  '-Wshadow', '-Wnon-virtual-dtor', '-Wno-missing-field-initializers',
  '-Wno-stringop-overflow',  # g++ 12 sees one in fmt that is not there.
  '-Wno-subobject-linkage',  # g++ takes the files of a unity build for headers.
  '-fno-semantic-interposition',  # Or no function that a library exports is inlined.
  '-DBURST_VERSION="@0@"'.format(meson.project_version()),
  language: 'cpp')

includes = include_directories('.', 'include')

subdir('dataplane')
subdir('control')
subdir('tools')

# Declared here so that the programs land at the top of the build directory.
executable('burstd', burstd_sources, dependencies: burstd_dependencies, install: true)
executable('burstctl', burstctl_sources, dependencies: burstctl_dependencies, install: true)
executable('burstgen', burstgen_sources, dependencies: burstgen_dependencies, install: true)
executable('burstua', burstua_sources, dependencies: burstua_dependencies, install: true)

meson.add_install_script(find_program('/usr/bin/python3', 'python3'), '-B',
  files('tools/packaging/install.py'), '--version', meson.project_version(),
  '--prefix', get_option('prefix'), '--bindir', get_option('bindir'),
  '--sysconfdir', get_option('sysconfdir'))

if get_option('tests')
  subdir('tests')
endif
if get_option('benchmarks')
  subdir('bench')
endif
