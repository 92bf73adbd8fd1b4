// One recipient's copy of a message, and the chunks that it is cut into.
#pragma once

#include <memory>

#include "control/msrp/parser.hpp"
#include "control/msrp/seat.hpp"

namespace burst::msrp {

class Connection;

// One copy of a body serves all its recipients.
using Text = std::shared_ptr<const std::string>;

// What a transaction id of ours says, so that a response needs no table to be understood.
struct Receipt {
  static constexpr std::size_t prefix_size = 13;  // §7.1 asks for 64 random bits.

  std::uint32_t serial;
  std::uint32_t recipient;
  std::uint64_t end;  // The chunk's last byte, modulo 2^39.
  bool is_last;

  static std::optional<Receipt> in(std::string_view transaction);
  std::string to_string() const;
};

// The next bytes of a message, the same for all its recipients.
struct Segment {
  Text body;
  std::string transaction_prefix;
  std::optional<std::uint64_t> total;
  Flag flag;
};

struct Envelope {
  std::uint32_t serial;
  std::string message_id;
  std::string headers;
};

struct Delivery {
  std::shared_ptr<const Envelope> envelope;
  std::shared_ptr<const Seat> seat;
  std::uint32_t recipient;
  std::uint64_t bytes_written = 0;
  std::size_t segments_waiting = 0;
  bool has_ended = false;  // Its last chunk is written, or its session is over.

  // Writes `size` bytes of the segment, from `offset`, as one chunk.
  void write_chunk(Connection& to, const Segment& segment, std::size_t offset, std::size_t size);
};

}  // namespace burst::msrp
