#pragma once

#include "control/sessions/records.hpp"
#include "dataplane/relay/capture.hpp"

namespace burst::control {

// Bounded recordings of one session's frames, one per worker at a time.
class Captures {
 public:
  static constexpr std::size_t bytes_max = 16 << 20;
  using Done = std::function<void(std::string pcap)>;

  explicit Captures(Courier& courier) : courier_{courier}, running_(courier.workers()) {}

  // Ends at whichever bound comes first. Throws Refusal.
  void start(const SessionRecord& session, Duration length, std::uint32_t frames, Done done);
  void advance(Instant now);

 private:
  struct Running;

  Courier& courier_;
  Instant now_{};
  std::vector<std::shared_ptr<Running>> running_;
};

}  // namespace burst::control
