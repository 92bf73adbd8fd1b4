// An agent's entry among the members of a session, kept through the API.
#pragma once

#include <map>

#include "tools/ua/agent/agent.hpp"

namespace burst::ua {

// Where one side sends from and listens, by the name of the stream or floor.
struct Addresses {
  std::map<std::string, Endpoint> streams;
  std::map<std::string, Endpoint> floors;
  std::map<std::string, std::string> paths;  // Of message streams.
};

// Both sides of a member's legs, as the relay has them.
struct Entry {
  Addresses own;
  Addresses relay;
};

class Enrolment {
 public:
  explicit Enrolment(const AgentOptions& options);

  std::uint32_t ssrc() const { return ssrc_; }

  tools::ApiReply call(const std::string& method, const std::string& path,
                       const std::string& body = {});
  Session read_session();

  // Removes what a killed run has left under our name, and refuses to remove anybody else. True if
  // that is a crisis entity, which stays for enter() to take over.
  bool claim_name(const Joining& joining);
  // These two return the relay's addresses. amend() changes only the ends that differ.
  Addresses enter(const Joining& joining, const Addresses& own);
  Addresses amend(const Joining& joining, const Entry& entry, const Addresses& own);
  // Nothing unless we are a member of it, and it runs.
  std::optional<Entry> entry_in(const Session& session) const;
  std::optional<StreamCounts> read_counts(const std::string& stream);
  // Why we are no longer a member of a running session, if the relay says so.
  std::optional<std::string> why_ended();
  // Leaves alone a member that has replaced us.
  void withdraw();

 private:
  const AgentOptions& options_;
  tools::ApiClient api_;
  std::string session_path_;
  std::string member_path_;  // Below the session's.
  std::string uri_;
  std::uint32_t ssrc_;  // It also tells our entry from another of the same name.
};

}  // namespace burst::ua
