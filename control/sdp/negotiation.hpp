// Offer and answer (RFC 3264) between a member and the relay. Nothing here changes a session.
#pragma once

#include <functional>

#include "control/sdp/description.hpp"
#include "control/sessions/network.hpp"
#include "control/sessions/records.hpp"

namespace burst::control::sdp {

// What the SIP server says beside the SDP. What is absent stays as it is.
struct Terms {
  std::optional<wire::Dialect> protocol;
  std::optional<std::uint8_t> max_priority;
  std::optional<std::uint8_t> request_priority;
  std::optional<bool> request;
  std::optional<bool> taken_ack;
  std::optional<bool> final_report;
  std::optional<bool> progress_report;
  std::optional<bool> hold;
  std::uint32_t client_version = 0;  // From the SDP itself.
};

// The member that the relay negotiates with, and where.
struct Party {
  const Network& network;
  const SessionRecord& session;
  std::string name;
  const MemberRecord* present;  // Null for a newcomer.
  MemberSpec wanted;            // As it is, with the SIP server's changes.
  Terms terms;
  std::function<std::uint16_t()> promise_port;

  const Dialog& last() const;
  // The relay's port for the line's stream or floor. Zero if it has none yet.
  std::uint16_t port_of(const Media& line) const;
  // Its relay port may then have to change.
  bool moves_behind_nat(const Media& line, const IpAddress& to) const;
  // The most that the SIP server, or a later change through the API, allows on this floor.
  std::optional<std::uint8_t> priority_cap(std::string_view floor) const;
  // The numbers that the member has chosen in an offer, if they are not the session's.
  const PayloadTypes* own_types(std::string_view stream) const;
  // Gives one of the relay's MSRP lines its path and the rest.
  void fill_message(Media& ours, bool is_secure) const;
};

// What the relay says.
struct Statement {
  Origin origin;
  std::uint32_t digest = 0;
  Description lines;

  // Binds floors to labels, and takes the version after `last` unless it says the same.
  void seal(const Party& party, const Dialog& last);
  Dialog as_said() const { return {origin.id, origin.version, digest}; }
  std::string text() const { return print(origin, lines); }
};

// Stands in an answer until the edit has chosen the port.
inline constexpr std::uint16_t port_to_come = 1;

struct Agreement {
  std::optional<SessionSpec> session;  // If it has adopted codecs.
  MemberSpec member;
  std::vector<std::uint16_t> ports;  // As in SessionEdit.
  Statement ours;
};

// All throw Refusal. `open` is the relay's last offer, if that is still unanswered.
Agreement take_offer(const Party& party, Description offer, const Statement* open);
Statement make_offer(const Party& party, std::optional<bool> over_ipv6, const Statement* open);
Agreement take_answer(const Party& party, Description answer, const Statement& offer);

// The answer's ports, once the member has them.
void fill_ports(Statement& answer, const MemberRecord& member);

// An answerer sends under the offer's numbers, whatever it wants to hear (RFC 3264 §5.1).
void accept_session_types(MemberSpec& member);

}  // namespace burst::control::sdp
