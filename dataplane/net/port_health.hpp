// Tells from counters when a port whose link is up has stopped working. No I/O and no clock.
#pragma once

#include <optional>
#include <vector>

#include "burst/time.hpp"

namespace burst::net {

enum class PortFault : std::uint8_t {
  takes_no_frames,   // A TX queue refuses all that it is offered, or nothing leaves the port.
  gives_no_frames,   // The port counts lost frames, and the workers get none.
  hears_no_gateway,  // Nothing arrives, not even the gateway's answers. It may be the network.
};

struct PortReading {
  struct TxQueue {
    std::uint64_t taken;
    std::uint64_t refused;
  };

  std::vector<TxQueue> tx;
  std::uint64_t sent = 0;      // As the port counts. Zero if it does not.
  std::uint64_t received = 0;  // By all workers.
  std::uint64_t missed = 0;
  std::uint64_t gateway_probes = 0;
};

class PortHealth {
 public:
  explicit PortHealth(Duration timeout) : timeout_{timeout} {}

  // Returns a fault when it has lasted for the timeout, and again after each further one.
  std::optional<PortFault> look(const PortReading& reading, Instant now);
  // While the link is down or a worker has stopped, the counters say nothing about the port.
  void suspend();

  // The fault that was found, until frames move that way again, or none has tried for a timeout.
  std::optional<PortFault> fault() const;
  // A quiet network and a deaf port differ only in whether a question is answered.
  bool wants_gateway_probed(Instant now) const;

 private:
  // A count that should follow another one.
  struct Progress {
    bool stalls(std::uint64_t done_now, std::uint64_t asked_now, Instant now, Duration timeout);

    std::uint64_t done = 0;
    std::uint64_t asked = 0;
    Instant done_at{};
    Instant asked_at{};
    Instant owed_since = never;
    bool is_stalled = false;
  };

  Duration timeout_;
  std::vector<Progress> tx_;
  Progress wire_;
  Progress rx_;
  Progress gateway_;
};

}  // namespace burst::net
