// The API's documents as printable text.
#pragma once

#include "tools/ctl/document.hpp"

namespace burst::ctl {

std::string sessions_view(const std::vector<Document>& summaries);
std::string session_view(const std::string& name, const Document& session);
// With a column for when each was last heard, if `statuses` has the members' by name.
std::string members_view(const Document& session, const Document& statuses = {});
std::string member_view(const std::string& name, const Document& member);
// Its addresses beside the relay's.
std::string addresses_view(const Document& member);
std::string status_view(const Document& status);
std::string crisis_view(const Document& crisis);
std::string cluster_view(const Document& cluster);

}  // namespace burst::ctl
