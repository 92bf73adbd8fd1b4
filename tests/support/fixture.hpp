// The rig for GoogleTest. Nothing else in this folder knows of that library.
#pragma once

#include <gtest/gtest.h>

#include "tests/support/talk_group.hpp"

namespace burst::test {

using namespace std::chrono_literals;
using Lines = std::vector<std::string>;

inline constexpr Mac other_mac{{2, 9, 9, 9, 9, 9}};

class RigTest : public testing::Test {
 protected:
  explicit RigTest(const RigOptions& options = {}) : rig{options} {}
  void TearDown() override { rig.close(); }

  Rig rig;
  TalkGroup group{rig, "s"};
};

}  // namespace burst::test
