// Writes MSRP requests and responses (RFC 4975 §7.1, §7.2).
#pragma once

#include "control/msrp/connection.hpp"
#include "control/msrp/seat.hpp"

namespace burst::msrp {

struct Verdict {
  unsigned status;
  std::string_view comment;

  bool is_ok() const noexcept { return status == 200; }
};

inline constexpr Verdict ok{200, "OK"};

// Unless it is a REPORT, or its Failure-Report says not to.
void respond(Connection& to, const Head& request, Verdict verdict);

struct Outgoing {
  std::string_view method;
  std::string_view transaction;
  std::string_view message_id;
  std::uint64_t start;
  std::uint64_t end;
  std::optional<std::uint64_t> total;
  std::string_view headers;  // Whole lines. With a body, the last is its Content-Type.
  Text body;                 // May be null.
  Flag flag = Flag::last;
};

void send(Connection& to, const Seat& seat, const Outgoing& request);

// The beginning of transaction ids whose end-line the body cannot hold.
std::string transaction_prefix_for(std::string_view body);

}  // namespace burst::msrp
