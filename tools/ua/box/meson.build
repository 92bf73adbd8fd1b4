ua_store = declare_dependency(
  dependencies: versioned_database,
  link_with: static_library('ua_store', 'store.cpp', 'store_writer.cpp',
    dependencies: versioned_database))

# What needs neither sockets nor a clock.
ua_box = declare_dependency(
  dependencies: ua_store,
  link_with: static_library('ua_box', 'recorder.cpp', 'replay.cpp', dependencies: ua_store))
