#pragma once

#include "burst/floor/client.hpp"
#include "burst/wire/client_dialect.hpp"
#include "tests/simulation/judged_relay.hpp"
#include "tests/simulation/network.hpp"

namespace burst::simulation {

struct World {
  Dice& dice;
  Agenda& agenda;
  Network& network;
  JudgedRelay& relay;
};

// One member's client and its user, who now and then misbehaves until the network heals.
class Handset {
 public:
  Handset(World world, const Roster& roster, const Member& member);
  Handset(const Handset&) = delete;

  void hear(const Delivery& delivery);
  // It wants nothing, and believes every floor to be free.
  bool is_at_rest() const;

 private:
  struct Button final : floor::ClientActions {
    Button(Handset& its_handset, unsigned its_floor, std::uint16_t first_sequence)
        : handset{its_handset}, floor{its_floor}, sequence{first_sequence} {
      restart();
    }

    // The server is not told.
    void restart();
    void send(const wire::FloorMessage& message) override { handset.send_message(*this, message); }
    void notify(floor::Notice /*notice*/, const wire::FloorMessage* /*cause*/) override {}

    Handset& handset;
    const unsigned floor;
    std::optional<floor::Client> client;
    std::optional<wire::ClientDialect> dialect;
    std::uint16_t sequence;
    std::optional<Instant> talks_until;
    unsigned chunks_left = 0;
    Instant last_chunk_arrives{};
  };

  void tick();
  void operate(unsigned floor, Button& button);
  void misbehave(unsigned floor, Button& button);
  wire::Request random_request();
  void send_message(const Button& button, const wire::FloorMessage& message);
  void send_media(unsigned floor, Button& button);
  void begin_msrp_message(unsigned floor, Button& button);
  void send_chunk(unsigned floor, Button& button);
  void send_on_stream(unsigned stream, std::uint16_t sequence);
  void send(Stimulus stimulus, std::uint16_t port, const Endpoint& to);

  World world_;
  const Roster& roster_;
  const Member& member_;
  const Duration clock_error_;
  std::map<unsigned, Button> buttons_;
};

}  // namespace burst::simulation
