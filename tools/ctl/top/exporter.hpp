// Fetches the relay's metrics.
#pragma once

#include <chrono>

#include "tools/ctl/remote.hpp"
#include "tools/ctl/top/scrape.hpp"

namespace burst::ctl {

inline std::string metrics_url_beside(const std::string& api_url) {
  if (api_url.starts_with("unix:")) return "http://127.0.0.1:9470";
  std::string host = api_url.substr(api_url.find("//") + 2);
  host = host.substr(0, host.starts_with('[') ? host.find(']') + 1 : host.find_first_of(":/"));
  return "http://" + host + ":9470";
}

class Exporter {
 public:
  struct Reading {
    Scrape scrape;
    std::chrono::steady_clock::time_point time = std::chrono::steady_clock::now();
  };

  // It needs no token, and so is sent none.
  explicit Exporter(const std::string& url)
      : path_{url.ends_with("/metrics") ? "" : "/metrics"}, client_{{url}} {}

  Reading read() {
    const tools::ApiReply reply = client_.call({"GET", path_});
    Reading reading{Scrape{reply.status == 0 ? "" : reply.body}};
    if (reading.scrape.has("rx_packets_total")) return reading;
    throw Failure{reply.status == 0 ? Exit::no_answer : Exit::failed,
                  "{}: {}. Is --metrics the relay's metrics.listen?", reply.request,
                  reply.status == 0 ? reply.body : "these are not a relay's metrics"};
  }

 private:
  std::string path_;
  tools::ApiClient client_;
};

}  // namespace burst::ctl
