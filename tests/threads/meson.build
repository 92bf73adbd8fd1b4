# Meant for a build with -Db_sanitize=thread. Other builds know it only for clang-tidy's sake.
executable('threads_test', 'threads_test.cpp', 'pool_order.cpp',
  build_by_default: false,
  dependencies: [gtest, mixed_session])
