#pragma once

#include <chrono>
#include <string>
#include <vector>

namespace burst::control {

// Empty text means that the option is not used.
struct EtcdSettings {
  std::vector<std::string> urls;
  std::string ca_file;
  std::string certificate_file;
  std::string key_file;
  std::string user;
  std::string password;
};

struct ClusterSettings {
  EtcdSettings etcd;
  std::string node;
  bool is_standby = false;
  std::string api_url;
  std::string prefix = "/burstline/";
  std::chrono::seconds lease{2};
};

}  // namespace burst::control
