// A state machine's tests as a table: one cell, and one test, per state and input.
#pragma once

#include <span>

#include "tests/floor/call.hpp"

namespace burst::floor {

struct Input {
  std::string_view name;
  std::string (*apply)(Call& call);
  // The one timer that runs, for a second. Its cells show both that it acts and that it is stopped.
  Period Timers::*timer = nullptr;

  Settings settings() const {
    Settings settings{.timers = no_timers};
    if (timer) settings.timers.*timer = 1s;
    return settings;
  }
};

inline std::string wait_a_second(Call& call) { return call.wait(1s); }

struct Cell {
  std::string_view state;
  std::string_view input;
  std::string_view clause;
  std::string_view next;
  std::string_view sent;

  friend void PrintTo(const Cell& cell, std::ostream* out) { *out << cell.clause; }
};

struct TableTest : Call, testing::WithParamInterface<Cell> {
  static const Input& input_among(std::span<const Input> inputs) {
    for (const Input& input : inputs) {
      if (input.name == GetParam().input) return input;
    }
    throw std::logic_error{"no such input"};
  }
};

inline std::string cell_name(const testing::TestParamInfo<Cell>& info) {
  return std::string{info.param.state}.append("_on_").append(info.param.input);
}

inline void expect_complete(std::span<const Cell> cells, std::span<const std::string_view> states,
                            std::span<const Input> inputs) {
  EXPECT_EQ(cells.size(), states.size() * inputs.size());
  for (const std::string_view state : states) {
    for (const Input& input : inputs) {
      const auto covers = [&](const Cell& cell) {
        return cell.state == state && cell.input == input.name && !cell.clause.empty();
      };
      EXPECT_TRUE(std::any_of(cells.begin(), cells.end(), covers)) << state << ", " << input.name;
    }
  }
}

}  // namespace burst::floor
