// What a check has found, and how it is shown.
#pragma once

#include <fmt/format.h>

#include "tools/ctl/commands.hpp"

namespace burst::ctl {

// An object, since a call to a function of this name also finds std::format through its arguments.
inline constexpr auto format = []<class... Values>(fmt::format_string<Values...> form,
                                                   Values&&... values) {
  return fmt::format(form, std::forward<Values>(values)...);
};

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
