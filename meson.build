project('burstline', 'cpp',
  version: '0.1.0',
  meson_version: '>= 1.0',
  default_options: ['buildtype=release', 'cpp_std=c++20', 'warning_level=2', 'werror=true'])

add_project_arguments(
  '-Wshadow', '-Wnon-virtual-dtor', '-Wno-missing-field-initializers',
  '-DBURST_VERSION="@0@"'.format(meson.project_version()),
  language: 'cpp')

includes = include_directories('.', 'include')

subdir('dataplane')

if get_option('tests')
  subdir('tests')
endif
