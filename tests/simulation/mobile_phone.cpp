#include "tests/simulation/mobile_phone.hpp"

#include <fmt/format.h>

#include "burst/wire/mbcp.hpp"
#include "control/text/addresses.hpp"

namespace burst::simulation {

using relay::Nat;

MobilePhone::MobilePhone(unsigned its_number, unsigned its_group, const IpAddress& its_address,
                         Dice& dice)
    : number{its_number},
      group{its_group},
      signalled_address{its_address},
      address{its_address},
      nat{dice.one_of(
          {Nat::off, Nat::port, Nat::port, Nat::follow, Nat::follow, Nat::asymmetric, Nat::latch})},
      signals_ssrc{nat == Nat::latch || dice.percent(50)},
      has_only_bare_keep_alives{nat != Nat::latch && dice.percent(30)} {}

bool MobilePhone::listens_as_signalled() const { return nat == Nat::off || nat == Nat::asymmetric; }

Endpoint MobilePhone::signalled(unsigned socket) const {
  const unsigned first_port = listens_as_signalled() ? 30'000 + 4 * number : 4000;
  return {signalled_address, static_cast<std::uint16_t>(first_port + socket)};
}

std::string MobilePhone::path() const {
  return fmt::format("/v1/sessions/{}/members/{}", group, number);
}

std::string MobilePhone::document() const {
  return fmt::format(R"({{"uri": "sip:{}@example.com", "name": "{}", "nat": "{}", "ssrc": {},
                         "streams": {{"audio": {{"address": "{}"}}}},
                         "floors": {{"main": {{"address": "{}"}}}}}})",
                     number, updates, name_of(nat), signals_ssrc ? std::to_string(ssrc()) : "null",
                     control::to_string(signalled(rtp)), control::to_string(signalled(floor)));
}

test::Octets MobilePhone::keep_alive(unsigned socket, Dice& dice) const {
  if (has_only_bare_keep_alives || dice.one_in(3)) {
    return dice.one_of<test::Octets>(
        {{}, {'\r', '\n', '\r', '\n'}, {0, 0x11, 0, 0, 0x21, 0x12, 0xa4, 0x42, 1,  2,
                                        3, 4,    5, 6, 7,    8,    9,    10,   11, 12}});
  }
  if (socket == rtp) {
    test::Octets unknown_type = test::rtp_packet(ssrc(), 0, 12);
    unknown_type[1] = 126;
    return unknown_type;
  }
  test::Octets empty_report{0x80, 201, 0, 1, 0, 0, 0, 0};
  store_be32(&empty_report[4], ssrc());
  return empty_report;
}

test::Octets MobilePhone::floor_request() const {
  wire::MessageBuffer buffer;
  const Bytes request = wire::encode_mbcp({ssrc(), wire::Request{}}, {}, buffer);
  return {request.begin(), request.end()};
}

}  // namespace burst::simulation
