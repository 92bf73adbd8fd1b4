#pragma once

#include "tools/ua/box/store.hpp"

namespace burst::ua {

std::string listing_as_table(const std::vector<Item>& items);
std::string listing_as_json(const std::vector<Item>& items);

}  // namespace burst::ua
