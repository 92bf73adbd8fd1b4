# Debian ships SQLiteCpp as a static library, without a pkg-config file.
sqlite = [meson.get_compiler('cpp').find_library('SQLiteCpp'), dependency('sqlite3')]

versioned_database = declare_dependency(
  dependencies: [fmt, sqlite],
  include_directories: includes,
  link_with: static_library('versioned_database', 'versioned_database.cpp',
    dependencies: [fmt, sqlite],
    include_directories: includes))

sqlite_store_dependencies = [
  versioned_database, dependency('tbb'), dependency('threads'), dependency('zlib')]
sqlite_store = declare_dependency(
  dependencies: sqlite_store_dependencies,
  link_with: static_library('sqlite_store', 'sqlite_store.cpp',
    dependencies: sqlite_store_dependencies))
