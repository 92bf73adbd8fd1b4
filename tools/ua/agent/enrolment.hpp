// An agent's entry among the members of a session, kept through the API.
#pragma once

#include <map>

#include "tools/ua/agent/agent.hpp"

namespace burst::ua {

// Where one side sends from and listens, by the name of the stream or floor.
struct Addresses {
  std::map<std::string, Endpoint> streams;
  std::map<std::string, Endpoint> floors;
};

class Enrolment {
 public:
  explicit Enrolment(const AgentOptions& options);

  std::uint32_t ssrc() const { return ssrc_; }

  tools::ApiReply call(const std::string& method, const std::string& path,
                       const std::string& body = {});
  Session read_session();

  // Removes what a killed run has left under our name, and refuses to remove anybody else.
  void claim_name();
  // Returns the relay's addresses, and fills in its paths.
  Addresses enter(const Joining& joining, const Addresses& own, std::vector<Stream>& streams);
  // Why we are no longer a member of a running session, if the relay says so.
  std::optional<std::string> why_ended();
  // Leaves alone a member that has replaced us.
  void withdraw();

 private:
  const AgentOptions& options_;
  tools::ApiClient api_;
  std::string member_path_;
  std::string uri_;
  std::uint32_t ssrc_;  // It also tells our entry from another of the same name.
};

}  // namespace burst::ua
