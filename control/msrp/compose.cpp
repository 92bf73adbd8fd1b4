#include "control/msrp/compose.hpp"

#include <fmt/core.h>

namespace burst::msrp {

void respond(Connection& to, const Head& request, Verdict verdict) {
  if (request.method == "REPORT") return;  // §7.1.2
  if (request.failure_report == FailureReport::no ||
      (request.failure_report == FailureReport::partial && verdict.is_ok())) {
    return;
  }
  const auto hop = [](std::string_view path) {
    return parse_uri(first_of(path)) ? first_of(path) : "msrp://unknown.invalid:2855/unknown;tcp";
  };
  // §7.2: only a SEND is answered hop by hop.
  const bool goes_all_the_way = request.method != "SEND" && last_uri_of(request.from_path);
  to.write(fmt::format("MSRP {0} {1} {2}\r\nTo-Path: {3}\r\nFrom-Path: {4}\r\n-------{0}$\r\n",
                       request.transaction, verdict.status, verdict.comment,
                       goes_all_the_way ? request.from_path : hop(request.from_path),
                       hop(request.to_path)));
}

void send(Connection& to, const Seat& seat, const Outgoing& request) {
  // §7.1.1: a chunk of more than 2048 bytes must leave its end open.
  const bool is_long = request.method == "SEND" && request.body && request.body->size() > 2048;
  to.write(
      fmt::format("MSRP {} {}\r\nTo-Path: {}\r\nFrom-Path: {}\r\nMessage-ID: {}\r\nByte-Range: "
                  "{}-{}/{}\r\n{}{}",
                  request.transaction, request.method, seat.peer_path, seat.own_path,
                  request.message_id, request.start, is_long ? "*" : std::to_string(request.end),
                  request.total ? std::to_string(*request.total) : "*", request.headers,
                  request.body ? "\r\n" : ""));
  if (request.body) to.write(request.body);
  to.write(fmt::format("{}-------{}{}\r\n", request.body ? "\r\n" : "", request.transaction,
                       static_cast<char>(request.flag)));
}

std::string transaction_prefix_for(std::string_view body) {
  while (true) {
    std::string prefix = random_token(Receipt::prefix_size);
    if (body.find(std::string{"-------"}.append(prefix)) == std::string_view::npos) return prefix;
  }
}

}  // namespace burst::msrp
