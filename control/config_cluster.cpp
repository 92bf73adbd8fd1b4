// The keys of the cluster section.
#include <unistd.h>

#include <algorithm>

#include "burst/start_error.hpp"
#include "control/config_keys.hpp"
#include "control/text/encoding.hpp"

namespace burst::control {
namespace {

constexpr std::size_t setting_size_max = 4096;
constexpr std::size_t node_name_size_max = 128;

std::string read_url(const Input& in, std::initializer_list<std::string_view> schemes,
                     std::string_view example) {
  std::string url = in.text(setting_size_max);
  if (url.ends_with('/')) url.pop_back();
  const auto fits = [&](std::string_view scheme) {
    return url.starts_with(scheme) && url.size() > scheme.size() &&
           url.find_first_of("/?#@ ", scheme.size()) == std::string::npos;
  };
  if (std::ranges::none_of(schemes, fits)) {
    in.refuse(fmt::format("must be a URL without a user or a path, such as {}", example));
  }
  return url;
}

std::string content_of(const Input& file) {
  try {
    return to_utf8(read_file(file.text(setting_size_max)));
  } catch (const StartError& error) {
    file.refuse(error.what());
  } catch (const BadText& error) {
    file.refuse(error.what());
  }
}

std::string read_pem_path(const Input& file, const std::vector<std::string>& urls) {
  if (!file) return {};
  if (std::ranges::any_of(urls, [](const auto& url) { return !url.starts_with("https:"); })) {
    file.refuse("needs https:// in every URL of cluster.etcd");
  }
  if (content_of(file).find("-----BEGIN ") == std::string::npos) file.refuse("must be a PEM file");
  return file.text(setting_size_max);
}

void require_both_or_neither(const Input& one, const Input& other) {
  if (one && !other) one.refuse(fmt::format("needs {}", other.path()));
  if (other && !one) other.refuse(fmt::format("needs {}", one.path()));
}

EtcdSettings read_etcd(const Input& in) {
  EtcdSettings etcd;
  for (const Input& url : in["etcd"].elements()) {
    etcd.urls.push_back(read_url(url, {"http://", "https://"}, "http://192.0.2.5:2379"));
  }
  if (etcd.urls.empty()) in["etcd"].refuse("must list at least one URL");
  require_both_or_neither(in["certificate_file"], in["key_file"]);
  require_both_or_neither(in["user"], in["password_file"]);
  etcd.ca_file = read_pem_path(in["ca_file"], etcd.urls);
  etcd.certificate_file = read_pem_path(in["certificate_file"], etcd.urls);
  etcd.key_file = read_pem_path(in["key_file"], etcd.urls);
  if (!in["user"]) return etcd;

  etcd.user = in["user"].text(setting_size_max);
  if (etcd.user.empty()) in["user"].refuse("must not be empty");
  etcd.password = content_of(in["password_file"]);
  etcd.password.erase(etcd.password.find_last_not_of("\r\n") + 1);
  if (etcd.password.empty()) in["password_file"].refuse("must name a file that holds the password");
  return etcd;
}

std::string read_node_name(const Input& in) {
  std::array<char, node_name_size_max + 1> host{};
  gethostname(host.data(), node_name_size_max);
  std::string name = in ? in.text(node_name_size_max) : host.data();
  const auto is_plain = [](unsigned char c) {
    return std::isalnum(c) || c == '.' || c == '_' || c == '-';
  };
  if (name.empty() || !std::ranges::all_of(name, is_plain)) {
    in.refuse("must be a name of letters, digits, '.', '_' and '-'");
  }
  return name;
}

std::string read_api_url(const Input& in, const ListenAddress& listen) {
  if (in) return read_url(in, {"http://"}, "http://192.0.2.2:8470");
  const auto* const endpoint = std::get_if<Endpoint>(&listen);
  if (!endpoint || (!endpoint->address.is_unicast() && !endpoint->address.is_loopback())) {
    in.refuse("is required, since api.listen does not tell where other nodes reach this one");
  }
  return "http://" + to_string(*endpoint);
}

}  // namespace

ClusterSettings read_cluster(const Input& in, const ListenAddress& api_listen) {
  in.allow_only({"etcd", "node", "role", "api_url", "prefix", "lease_s", "ca_file",
                 "certificate_file", "key_file", "user", "password_file"});
  ClusterSettings settings{read_etcd(in), read_node_name(in["node"])};
  constexpr auto roles = name_list("active", "standby");
  settings.is_standby = in["role"] && roles[in["role"].keyword(roles)] == "standby";
  settings.api_url = read_api_url(in["api_url"], api_listen);
  if (in["prefix"]) settings.prefix = in["prefix"].text(node_name_size_max);
  if (!settings.prefix.ends_with('/')) settings.prefix += '/';
  if (in["lease_s"]) settings.lease = std::chrono::seconds{in["lease_s"].number(2, 60)};
  return settings;
}

}  // namespace burst::control
