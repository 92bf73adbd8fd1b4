// What a check has found, and how it is shown.
#pragma once

#include "tools/ctl/commands.hpp"

namespace burst::ctl {

enum class Verdict { ok, warning, fault };

struct Finding {
  Verdict verdict;
  std::string subject;
  std::string fact;
  std::string remedy;  // Empty if it is ok.
};

// Throws Failure with the conclusion if any is a fault.
void present_findings(const Common& common, const std::vector<Finding>& findings,
                      std::string_view conclusion);

}  // namespace burst::ctl
