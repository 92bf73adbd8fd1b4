// Where flows come from: sessions that we make through the API, or a file.
#pragma once

#include "tools/common/api_client.hpp"
#include "tools/gen/flow.hpp"

namespace burst::gen {

struct Scenario {
  tools::ApiAddress api;
  std::string name = "burstgen";  // Session n is NAME-n.
  std::size_t sessions = 0;
  std::size_t listeners = 0;
};

// Sessions of one talker and its listeners, with every timer off. They are deleted with this
// object unless they are kept.
class Sessions {
 public:
  // `meanwhile` is called after each reply.
  explicit Sessions(
      const Scenario& scenario, std::function<void()> meanwhile = [] {});
  ~Sessions();

  Flows create(const IpAddress& members_address);
  // As a dispatcher would, for talkers who cannot ask.
  void grant_floors();
  void keep() noexcept { to_delete_ = 0; }
  // Those of an earlier run too.
  void delete_all();

  tools::ApiClient& api() noexcept { return api_; }

 private:
  std::string path_of(std::size_t session) const;
  void delete_first(std::size_t count);

  const Scenario scenario_;
  const std::function<void()> meanwhile_;
  tools::ApiClient api_;
  std::size_t to_delete_ = 0;
};

Flows read_flows(const std::string& path, const IpAddress& own_address);

// The same order every time, but unrelated to where the relay keeps the sessions.
void shuffle(Flows& flows);

}  // namespace burst::gen
