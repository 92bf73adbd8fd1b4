#pragma once

#include <variant>

#include "control/msrp/syntax.hpp"

namespace burst::msrp {

enum class FailureReport : std::uint8_t { yes, partial, no };

// The start line and headers of a request or a response (RFC 4975 §7.1, §9).
struct Head {
  static constexpr std::size_t message_id_size_max = 128;

  std::string transaction;
  std::string method;   // Empty in a response.
  unsigned status = 0;  // Of a response, or in a REPORT's Status.
  std::string to_path;
  std::string from_path;
  std::string sender;  // The URI that a switch has put in. It never passes on a client's.
  std::string message_id;
  ByteRange range;
  bool success_report = false;
  FailureReport failure_report = FailureReport::yes;
  std::string content_type;
  std::string content_headers;  // The other Content-* lines, whole.
  bool has_body = false;
  std::string_view fault;  // Why it deserves a 400, if it does.
  bool operator==(const Head&) const = default;
};

// The end-line's flag, or `none` if more of the same body follows.
enum class Flag : char { none = 0, more = '+', last = '$', aborted = '#' };

struct Piece {
  std::string body;
  Flag flag;
  bool operator==(const Piece&) const = default;
};

struct NeedsInput {};

// Where the next request begins can no longer be known. The head has what could be read.
struct Broken {
  Head head;
};

// Cuts a connection's bytes into a head and then pieces, request after request. What it yields does
// not depend on how the input was split, and it never holds much more than one piece.
class Parser {
 public:
  static constexpr std::size_t head_size_max = 16 << 10;
  static constexpr std::size_t piece_size_max = 64 << 10;
  using Result = std::variant<NeedsInput, Head, Piece, Broken>;

  void feed(std::string_view bytes);
  // Requires: it has not yielded Broken.
  Result next();

 private:
  Result read_head();
  Result read_piece();
  std::string_view unread() const noexcept { return std::string_view{buffer_}.substr(read_); }

  std::string buffer_;
  std::size_t read_ = 0;
  std::size_t searched_ = 0;  // Of what is unread.
  std::size_t head_size_ = 0;
  Head head_;
  std::string end_line_;  // Up to its flag.
  bool in_body_ = false;
  bool at_body_start_ = false;
};

}  // namespace burst::msrp
