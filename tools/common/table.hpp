#pragma once

#include <fmt/format.h>

#include <vector>

#include "tools/common/printable.hpp"

namespace burst::tools {

// Aligned columns of printable text. An empty cell is shown as a dash.
class Table {
 public:
  using Row = std::vector<std::string>;

  explicit Table(std::initializer_list<const char*> headings) {
    add({headings.begin(), headings.end()});
  }
  // For labels and values, which have no headings.
  Table() = default;

  void add(Row row) {
    widths_.resize(std::max(widths_.size(), row.size()));
    for (std::size_t n = 0; n < row.size(); ++n) {
      row[n] = row[n].empty() ? "-" : printable(std::move(row[n]));
      widths_[n] = std::max(widths_[n], width_of(row[n]));
    }
    rows_.push_back(std::move(row));
  }

  std::string text() const {
    std::string all;
    for (const Row& row : rows_) {
      for (std::size_t n = 0; n + 1 < row.size(); ++n) {
        all += fmt::format("{:{}}  ", row[n], widths_[n]);
      }
      all += row.back() + '\n';
    }
    return all;
  }

 private:
  // In columns of a terminal, which fmt tells only by how much it pads.
  static std::size_t width_of(const std::string& text) {
    const std::size_t room = 2 * text.size();
    return room - (fmt::formatted_size("{:{}}", text, room) - text.size());
  }

  std::vector<Row> rows_;
  std::vector<std::size_t> widths_;
};

}  // namespace burst::tools
