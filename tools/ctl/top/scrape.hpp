#pragma once

#include <map>
#include <string>
#include <vector>

namespace burst::ctl {

// One reading of the relay's metrics. Names lack their "burstd_".
class Scrape {
 public:
  // Prometheus's text format. Lines that are not the relay's samples are passed over.
  explicit Scrape(std::string_view text);

  bool has(const std::string& name) const { return families_.contains(name); }
  double sum(const std::string& name) const;
  std::map<std::string, double> sum_by(const std::string& name, const std::string& label) const;
  // What each counter has gained. One that fell has restarted from zero.
  Scrape gain_since(const Scrape& earlier) const;

 private:
  using Series = std::map<std::string, double>;  // By the text of their labels.

  std::map<std::string, Series> families_;
};

}  // namespace burst::ctl
