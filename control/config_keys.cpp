// What each key of the configuration means and may hold.
#include "control/config_keys.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <set>

#include "burst/start_error.hpp"
#include "control/text/encoding.hpp"
#include "control/text/words.hpp"

namespace burst::control {
namespace {

constexpr std::size_t text_size_max = 4096;
constexpr std::size_t file_size_max = 16 << 20;

Subnet read_subnet(const Input& address, const Input& gateway, const Input& advertised,
                   bool is_ipv4) {
  for (const Input* key : {&gateway, &advertised}) {
    if (!address && *key) key->refuse(fmt::format("needs {}", address.path()));
  }
  if (!address) return {};
  const auto prefix = parse_prefix(address.text(text_size_max));
  if (!prefix || prefix->address.is_ipv4() != is_ipv4) {
    address.refuse(fmt::format("must be an {} address with its prefix length, such as {}",
                               is_ipv4 ? "IPv4" : "IPv6",
                               is_ipv4 ? "192.0.2.1/24" : "2001:db8::1/64"));
  }
  Subnet subnet{*prefix};
  if (!subnet.is_host(prefix->address)) address.refuse("must be the address of a single host");
  // A cloud may give a host a /32, so the gateway need not lie within the prefix.
  const auto read_host = [&](const Input& in) -> std::optional<IpAddress> {
    if (!in) return std::nullopt;
    if (in.ip().is_ipv4() != is_ipv4 || !subnet.is_host(in.ip())) {
      in.refuse(fmt::format("must be the {} address of a single host", is_ipv4 ? "IPv4" : "IPv6"));
    }
    return in.ip();
  };
  subnet.gateway = read_host(gateway);
  if (subnet.gateway == prefix->address) gateway.refuse("must be another host than the relay");
  subnet.advertised = read_host(advertised);
  return subnet;
}

PortPlan read_ports(const Input& ports) {
  const std::vector<Input> ends = ports.elements();
  if (ends.size() != 2) ports.refuse("must be [first, last]");
  const auto first = static_cast<std::uint16_t>(ends[0].number(1024, 0xffff));
  const auto last = static_cast<std::uint16_t>(ends[1].number(first, 0xffff));
  if (first % 2 != 0) ports.refuse("must start on an even port");
  if (last - first + 1U < PortPlan::ports_min) {
    ports.refuse(fmt::format("must span at least {} ports", PortPlan::ports_min));
  }
  return {first, last};
}

void read_network(const Input& in, Config& config) {
  in.allow_only({"interface", "driver", "ipv4", "gateway4", "ipv6", "gateway6", "vlan", "mtu",
                 "ports", "neighbours", "advertised_ipv4", "advertised_ipv6", "port_quarantine_s",
                 "check_address"});
  if (!in["interface"]) in["interface"].refuse("is required: set it, or pass --interface");
  const bool is_standby = config.cluster && config.cluster->is_standby;
  if (!in["ipv4"] && !in["ipv6"] && !is_standby) {
    in["ipv4"].refuse("is required, or else network.ipv6: set it, or pass --address");
  }
  config.interface = in["interface"].text(text_size_max);
  in["driver"].read(config.driver);
  config.network.ipv4 = read_subnet(in["ipv4"], in["gateway4"], in["advertised_ipv4"], true);
  config.network.ipv6 = read_subnet(in["ipv6"], in["gateway6"], in["advertised_ipv6"], false);
  in["vlan"].read(config.network.vlan, 1, 4094);
  in["mtu"].read(config.network.mtu, in["ipv6"] ? net::ipv6::mtu_min : net::ipv4::mtu_min,
                 net::mtu_max);
  if (in["ports"]) config.network.ports = read_ports(in["ports"]);
  if (const Input period = in["port_quarantine_s"]) {
    config.network.port_quarantine = std::chrono::seconds{period.number(0, 3600)};
  }
  in["check_address"].read(config.check_address);

  in["neighbours"].for_each_member([&](const std::string& key, const Input& value) {
    const auto address = parse_ip(key);
    const auto mac = parse_mac(value.text(text_size_max));
    if (!address || !mac || mac->is_group() || mac == Mac{}) {
      value.refuse(R"(must pair an address with a unicast MAC: "192.0.2.9" = "02:00:00:00:00:09")");
    }
    config.network.static_neighbours[*address] = *mac;
  });
}

void read_dataplane(const Input& in, Config& config) {
  in.allow_only({"workers", "eal", "idle", "detect_congestion", "steering", "port_timeout_s"});
  if (const Input steering = in["steering"]) {
    const auto words = std::apply([](auto... ways) { return name_list("auto", ways...); },
                                  names<net::SteeringWay>);
    if (const std::size_t n = steering.keyword(words)) config.steering = net::SteeringWay(n - 1);
  }
  if (const Input timeout = in["port_timeout_s"]) {
    const auto seconds = timeout.number(0, 3600);
    config.port_timeout = std::chrono::seconds{seconds};
    if (seconds > 0 && seconds < 3) timeout.refuse("must be 0, for off, or at least 3");
  }
  in["detect_congestion"].read(config.detect_congestion);
  in["idle"].read(config.idle);
  if (const Input workers = in["workers"]) {
    for (const Input& cpu : workers.elements()) config.workers.push_back(cpu.number(0, 1023));
    if (config.workers.empty() || config.workers.size() > workers_max) {
      workers.refuse(fmt::format("must list 1 to {} CPUs", workers_max));
    }
  }
  if (const Input eal = in["eal"]) {
    for (const Input& argument : eal.elements()) config.eal.push_back(argument.text(text_size_max));
  }
}

void read_field_ids(const Input& in, wire::FieldIds& ids) {
  in.allow_only({"alert_margin", "privacy", "anonymous_identity", "media_lifetime"});
  constexpr unsigned first_free_id = 104;
  in["alert_margin"].read(ids.alert_margin, first_free_id);
  in["privacy"].read(ids.privacy, first_free_id);
  in["anonymous_identity"].read(ids.anonymous_identity, first_free_id);
  in["media_lifetime"].read(ids.media_lifetime, first_free_id);
  if (std::set{ids.alert_margin, ids.privacy, ids.anonymous_identity, ids.media_lifetime}.size() <
      4) {
    in.refuse("two fields have the same id");
  }
}

void read_mcptt(const Input& in, wire::PriorityScale& scale) {
  in.allow_only({"high_priority", "pre_emptive_priority"});
  in["pre_emptive_priority"].read(scale.pre_emptive, 2);
  scale.high = std::min<unsigned>(scale.high, scale.pre_emptive - 1);
  in["high_priority"].read(scale.high, 1, scale.pre_emptive - 1);
}

void read_sdp(const Input& in, std::vector<std::string>& preference) {
  const Input names = in.allow_only({"codec_preference"})["codec_preference"];
  if (!names) return;
  preference.clear();
  for (const Input& entry : names.elements()) {
    const std::string& name = preference.emplace_back(entry.text(text_size_max));
    if (name.find_first_of("/ ,;") != std::string::npos) {
      entry.refuse(R"(must be the name of one codec without its clock rate, such as "AMR-WB")");
    }
  }
}

Endpoint read_listen(const Input& listen, std::uint16_t default_port) {
  if (!listen) return {parse_ip("127.0.0.1").value(), default_port};
  const Endpoint endpoint = listen.endpoint();
  if (endpoint.port == 0) listen.refuse("needs a port other than 0");
  return endpoint;
}

std::string read_token(const Input& token_file) {
  const std::string path = token_file.text(text_size_max);
  try {
    return token_in(read_file(path));
  } catch (const StartError& error) {
    token_file.refuse(error.what());
  } catch (const BadText& error) {
    token_file.refuse(fmt::format("{}, {}", path, error.what()));
  }
}

ListenAddress read_api_listen(const Input& listen) {
  const std::string text = listen ? listen.text(text_size_max) : "";
  if (!equal_ignoring_case(text.substr(0, UnixPath::prefix.size()), UnixPath::prefix)) {
    return read_listen(listen, 8470);
  }
  const std::string path = text.substr(UnixPath::prefix.size());
  if (!path.starts_with('/') || path.size() > UnixPath::size_max) {
    listen.refuse(fmt::format("needs an absolute path of at most {} bytes", UnixPath::size_max));
  }
  return UnixPath{path};
}

// The defaults of the totals follow the limits that they depend on.
void read_api_limits(const Input& in, HttpLimits& limits) {
  in["max_body_bytes"].read(limits.body_bytes, 1024, 1 << 30);
  limits.buffered_bytes = std::max(limits.buffered_bytes, limits.body_bytes);
  in["max_buffered_bytes"].read(limits.buffered_bytes, limits.body_bytes, std::uint64_t{1} << 40);
  in["max_connections"].read(limits.connections, 2, 65'536);
  limits.event_readers = std::min(limits.event_readers, limits.connections / 2);
  in["max_event_readers"].read(limits.event_readers, 0, limits.connections - 1);
  if (const Input idle = in["idle_s"]) limits.idle = std::chrono::seconds{idle.number(1, 86'400)};
}

// Sets where the switch listens, and returns what its paths say.
std::string read_msrp_listen(const Input& listen, const Input& host,
                             std::optional<Endpoint>& into) {
  if (!listen) return {};
  const Endpoint& endpoint = into.emplace(read_listen(listen, 0));
  if (host) return fmt::format("{}:{}", host.text(253), endpoint.port);
  if (!endpoint.address.is_unicast() && !endpoint.address.is_loopback()) {
    listen.refuse(
        "goes into the relay's paths, so it must be one address, unless msrp.host is set");
  }
  return to_string(endpoint);
}

void read_msrp(const Input& in, Config& config) {
  in.allow_only({"listen", "tls_listen", "certificate_file", "key_file", "host", "max_connections",
                 "max_message_bytes"});
  msrp::Settings& settings = config.msrp;
  config.network.msrp_authority = read_msrp_listen(in["listen"], in["host"], settings.listen);
  config.network.msrps_authority =
      read_msrp_listen(in["tls_listen"], in["host"], settings.tls_listen);
  if (in["host"] && !msrp::parse_uri(fmt::format("msrp://{}:1/s;tcp", in["host"].text(253))))
    in["host"].refuse("must be a host name or address");
  if (settings.tls_listen || in["certificate_file"] || in["key_file"]) {
    if (!settings.tls_listen) in["tls_listen"].refuse("is required with a certificate");
    settings.certificate_file = in["certificate_file"].text(text_size_max);
    settings.key_file = in["key_file"].text(text_size_max);
  }
  in["max_connections"].read(settings.connections, 1, 1'000'000);
  in["max_message_bytes"].read(settings.limits.message_bytes, 1, std::uint64_t{1} << 40);
}

void read_api(const Input& in, Config& config) {
  in.allow_only({"listen", "token_file", "max_body_bytes", "max_buffered_bytes", "max_connections",
                 "max_event_readers", "idle_s"});
  config.api_listen = read_api_listen(in["listen"]);
  read_api_limits(in, config.api_limits);
  const auto* const endpoint = std::get_if<Endpoint>(&config.api_listen);
  if (in["token_file"]) {
    config.api_token = read_token(in["token_file"]);
  } else if (endpoint && !endpoint->address.is_loopback()) {
    in["listen"].refuse("is not on loopback, so api.token_file is required");
  }
}

}  // namespace

std::string read_file(const std::string& path) {
  const int fd = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  std::string content;
  std::array<char, 4096> block{};
  ssize_t size = fd;
  while (fd >= 0 && content.size() <= file_size_max &&
         (size = read(fd, block.data(), block.size())) > 0) {
    content.append(block.data(), size);
  }
  const int error = size > 0 ? EFBIG : errno;
  close(fd);
  if (size != 0) throw StartError{"cannot read {}: {}", path, std::strerror(error)};
  return content;
}

Config read_config(const Input& root) {
  root.allow_only({"network", "dataplane", "limits", "api", "metrics", "msrp", "mbcp_fields",
                   "mcptt", "sdp", "state", "cluster"});
  Config config;
  read_api(root["api"], config);
  if (root["cluster"]) config.cluster = read_cluster(root["cluster"], config.api_listen);
  read_network(root["network"], config);
  read_dataplane(root["dataplane"], config);
  read_field_ids(root["mbcp_fields"], config.field_ids);
  read_mcptt(root["mcptt"], config.network.mcptt_priorities);
  read_sdp(root["sdp"], config.network.codec_preference);
  read_msrp(root["msrp"], config);
  if (const Input path = root["state"].allow_only({"path"})["path"]) {
    config.state_path = path.text(text_size_max);
    if (config.state_path->empty()) path.refuse("must name a file");
    if (config.cluster) path.refuse("cannot be used in a cluster, whose sessions are in etcd");
  }
  config.metrics_listen = read_listen(root["metrics"].allow_only({"listen"})["listen"], 9470);

  const Input limits = root["limits"].allow_only({"sessions", "members", "messages_per_s"});
  limits["messages_per_s"].read(config.messages_per_s, 1, 1'000'000);
  limits["sessions"].read(config.limits.sessions, 1, NodeLimits::sessions_max);
  limits["members"].read(config.limits.members, 1, NodeLimits::members_max);
  return config;
}

}  // namespace burst::control
