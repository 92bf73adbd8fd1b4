project('burstline', 'cpp',
  version: '0.1.0',
  meson_version: '>= 1.0',
  default_options: ['buildtype=release', 'cpp_std=c++20', 'warning_level=2', 'werror=true'])

add_project_arguments(
  '-Wshadow', '-Wnon-virtual-dtor', '-Wno-missing-field-initializers',
  '-Wno-stringop-overflow',  # g++ 12 sees one in fmt that is not there.

  '-DBURST_VERSION="@0@"'.format(meson.project_version()),
  language: 'cpp')

includes = include_directories('.', 'include')

subdir('dataplane')
subdir('control')
subdir('tools')

# Declared here so that the programs land at the top of the build directory.
executable('burstd', burstd_sources, dependencies: burstd_dependencies, install: true)
executable('burstgen', burstgen_sources, dependencies: burstgen_dependencies, install: true)
executable('burstua', burstua_sources, dependencies: burstua_dependencies, install: true)

if get_option('tests')
  subdir('tests')
endif
if get_option('benchmarks')
  subdir('bench')
endif
