#include "tools/ctl/top/scrape.hpp"

#include <sstream>

namespace burst::ctl {

Scrape::Scrape(std::string_view text) {
  constexpr std::string_view prefix = "burstd_";
  std::istringstream lines{std::string{text}};
  for (std::string line; std::getline(lines, line);) {
    const std::size_t name_end = line.find_first_of("{ ");
    const std::size_t value_start = line.rfind(' ');
    if (!line.starts_with(prefix) || value_start == std::string::npos) continue;
    Series& series = families_[line.substr(prefix.size(), name_end - prefix.size())];
    std::string labels = line.substr(name_end, value_start - name_end);
    if (!labels.empty()) labels.front() = ',';  // Now a comma precedes each.
    series[labels] = std::strtod(&line[value_start], nullptr);
  }
}

double Scrape::sum(const std::string& name) const {
  double total = 0;
  if (!has(name)) return total;
  for (const auto& [labels, value] : families_.at(name)) total += value;
  return total;
}

std::map<std::string, double> Scrape::sum_by(const std::string& name,
                                             const std::string& label) const {
  std::map<std::string, double> sums;
  if (!has(name)) return sums;
  const std::string opening = "," + label + "=\"";
  for (const auto& [labels, value] : families_.at(name)) {
    const std::size_t found = labels.find(opening);
    if (found == std::string::npos) continue;
    const std::size_t start = found + opening.size();
    sums[labels.substr(start, labels.find('"', start) - start)] += value;
  }
  return sums;
}

Scrape Scrape::gain_since(const Scrape& earlier) const {
  Scrape gain = *this;
  for (auto& [name, series] : gain.families_) {
    if (!earlier.has(name)) continue;
    for (const auto& [labels, before] : earlier.families_.at(name)) {
      const auto now = series.find(labels);
      if (now != series.end() && now->second >= before) now->second -= before;
    }
  }
  return gain;
}

}  // namespace burst::ctl
