// What we do on the link: take the floors, then talk and listen.
#pragma once

#include "tools/gen/ledger.hpp"
#include "tools/gen/link.hpp"
#include "tools/gen/report.hpp"

namespace burst::gen {

// Sends each talker's Request until it is granted.
void take_floors(Link& link, const Flows& flows);

class Trials {
 public:
  Trials(Link& link, const Flows& flows, std::size_t frame_size, Relay relay);

  // A stop signal ends it early.
  TrialResult run(const Load& load);

 private:
  void talk(const Load& load, TrialResult& result);
  void await_copies(Duration silence, TrialResult& result);
  Instant listen(TrialResult& result);

  Link& link_;
  Ledger ledger_;
  std::vector<net::ReadyHeader> headers_;  // By flow.
  Instant listened_{};
};

}  // namespace burst::gen
