json = dependency('nlohmann_json')

text = declare_dependency(
  dependencies: [fmt, json],
  include_directories: includes,
  link_with: static_library('text',
    'text/addresses.cpp', 'text/encoding.cpp', 'text/input.cpp', 'text/json_entries.cpp',
    'text/json_writer.cpp', 'text/parameters.cpp', 'text/parse_json.cpp', 'text/timestamps.cpp',
    'text/words.cpp',
    dependencies: [fmt, json],
    include_directories: includes))

subdir('store')

# The switch, without its sockets.
msrp = declare_dependency(
  dependencies: text,
  link_with: static_library('msrp',
    'msrp/compose.cpp', 'msrp/connection.cpp', 'msrp/cpim.cpp', 'msrp/delivery.cpp',
    'msrp/parser.cpp', 'msrp/reassembly.cpp', 'msrp/reports.cpp', 'msrp/requests.cpp',
    'msrp/switch.cpp', 'msrp/syntax.cpp', 'msrp/transfer.cpp',
    dependencies: text))

sessions = declare_dependency(
  dependencies: [relay, msrp],
  link_with: static_library('sessions',
    'cluster/media_address.cpp', 'sessions/arena.cpp', 'sessions/builder.cpp',
    'sessions/builder_members.cpp', 'sessions/captures.cpp', 'sessions/courier.cpp',
    'sessions/crises.cpp', 'sessions/crisis_rules.cpp', 'sessions/handshakes.cpp',
    'sessions/leg_commands.cpp', 'sessions/leg_tables.cpp', 'sessions/liveness.cpp',
    'sessions/network.cpp', 'sessions/plan.cpp', 'sessions/port_assignment.cpp',
    'sessions/port_book.cpp', 'sessions/registry.cpp', 'sessions/registry_forget.cpp',
    'sessions/registry_queries.cpp', 'sessions/registry_reports.cpp',
    'sessions/registry_restore.cpp', 'sessions/resolver.cpp', 'sessions/seating.cpp',
    'sessions/talks_by.cpp', 'store/keeper.cpp', 'store/record.cpp',
    dependencies: [relay, text]))

openapi_json = custom_target(
  input: ['api/embed_openapi.py', 'api/openapi.yaml'],
  output: 'openapi.json.inc',
  command: [find_program('/usr/bin/python3', 'python3'), '@INPUT@', meson.project_version(),
    '@OUTPUT@'])

sdp = declare_dependency(
  dependencies: sessions,
  link_with: static_library('sdp',
    'sdp/agreement.cpp', 'sdp/codec_limits.cpp', 'sdp/codecs.cpp', 'sdp/floor_agreement.cpp',
    'sdp/floor_options.cpp', 'sdp/lines.cpp', 'sdp/matching.cpp', 'sdp/offer.cpp', 'sdp/parse.cpp',
    'sdp/party.cpp', 'sdp/print.cpp', 'sdp/sofia.cpp', 'sdp/stream_agreement.cpp',
    dependencies: [sessions, dependency('sofia-sip-ua', include_type: 'system')]))

# The routes know nothing of sockets, so tests can call them on a virtual clock.
api = declare_dependency(
  dependencies: sdp,
  link_with: static_library('api',
    'api/call.cpp', 'api/cluster_routes.cpp', 'api/codec_document.cpp', 'api/conference_routes.cpp',
    'api/crisis_routes.cpp', 'api/diagnosis_routes.cpp', 'api/dialog_document.cpp',
    'api/event_feed.cpp', 'api/guard.cpp', 'api/http.cpp', 'api/member_document.cpp',
    'api/neighbour_routes.cpp', 'api/node_routes.cpp', 'api/offer_routes.cpp',
    'api/openapi_route.cpp', 'api/request_times.cpp', 'api/routes.cpp', 'api/session_body.cpp',
    'api/session_document.cpp', 'api/session_routes.cpp', 'api/views.cpp', openapi_json,
    dependencies: sessions))

placement = declare_dependency(
  dependencies: text,
  link_with: static_library('placement', 'cluster/placement.cpp', dependencies: text))

router = declare_dependency(
  dependencies: [api, placement],
  link_with: static_library('router',
    'cluster/forwarding.cpp', 'cluster/overview.cpp', 'cluster/peers.cpp', 'cluster/router.cpp',
    dependencies: [sessions, dependency('boost')]))

steward = declare_dependency(
  dependencies: sessions,
  link_with: static_library('steward', 'cluster/steward.cpp', 'cluster/steward_hand_over.cpp',
    dependencies: sessions))

etcd_dependencies = [
  text, dependency('libcurl'), dependency('openssl'), dependency('threads'), dependency('zlib')]
etcd = declare_dependency(
  dependencies: etcd_dependencies,
  link_with: static_library('etcd',
    'cluster/etcd.cpp', 'cluster/etcd_store.cpp', 'cluster/etcd_transport.cpp',
    dependencies: etcd_dependencies))

port_watch = declare_dependency(
  dependencies: sdp,
  link_with: static_library('port_watch', 'port_watch.cpp', dependencies: sessions))

# A sanitizer brings its own allocator.
allocator = declare_dependency()
if get_option('b_sanitize') == 'none'
  allocator = declare_dependency(
    sources: files('allocator.cpp'),
    dependencies: dependency('jemalloc'),
    link_args: ['-Wl,--push-state,--no-as-needed', '-ljemalloc', '-Wl,--pop-state'])
endif

burstd_sources = files(
  'address_check.cpp', 'api/http_server.cpp', 'api/listen.cpp', 'cluster/etcd_cluster.cpp',
  'cluster/membership.cpp', 'cluster/roster.cpp', 'cluster/seat_hands.cpp', 'config.cpp',
  'config_cluster.cpp', 'config_keys.cpp', 'daemon.cpp', 'log.cpp', 'main.cpp',
  'metrics/metrics.cpp', 'metrics/queue_waits.cpp', 'msrp/server.cpp', 'service_manager.cpp')
burstd_dependencies = [
  allocator,
  api,
  etcd,
  port_watch,
  router,
  steward,
  sqlite_store,
  dependency('CLI11'),
  dependency('boost'),
  dependency('libsystemd'),
  dependency('openssl'),
  dependency('prometheus-cpp-core'),
  dependency('spdlog'),
  dependency('tbb'),
  dependency('threads'),
  dependency('tomlplusplus'),
]
