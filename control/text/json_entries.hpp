// Finds the entries of a large JSON object without parsing their values, so that those can be
// parsed one at a time.
#pragma once

#include <string>
#include <vector>

namespace burst::control {

struct JsonEntry {
  std::string key;
  std::string_view value;  // Its syntax has yet to be checked.
};

// Sorted by key. `object` is a part of `whole`, in which errors give their line. Throws Refusal.
std::vector<JsonEntry> entries_of(std::string_view object, std::string_view whole,
                                  std::size_t entries_max);

}  // namespace burst::control
