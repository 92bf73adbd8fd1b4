#pragma once

#include "tools/ctl/document.hpp"
#include "tools/ctl/top/scrape.hpp"
#include "tools/ctl/top/talkers.hpp"

namespace burst::ctl {

// What --json writes of the `seconds` between two scrapes.
Document summarise(const Scrape& earlier, const Scrape& now, double seconds, const Talkers& talkers,
                   unsigned talkers_max);
std::string top_view(const Document& summary);

}  // namespace burst::ctl
