#pragma once

#include <utility>

#include "control/msrp/parser.hpp"

namespace burst::ua {

// The switch's parser, which skips the `Sender` header so that no client can forge one, and that
// header. The parser is fed a line at a time, which shows where each head begins and ends.
class RequestReader {
 public:
  // Takes what it needs from the front of `input`.
  msrp::Parser::Result next(std::string_view& input) {
    while (true) {
      msrp::Parser::Result result = parser_.next();
      if (std::holds_alternative<msrp::Head>(result)) is_in_head_ = false;
      if (const auto* piece = std::get_if<msrp::Piece>(&result))
        is_in_head_ = piece->flag != msrp::Flag::none;
      if (!std::holds_alternative<msrp::NeedsInput>(result) || input.empty()) return result;

      const std::string_view line = input.substr(0, std::min(input.find('\n'), input.size()) + 1);
      input.remove_prefix(line.size());
      parser_.feed(line);
      if (is_in_head_) note(line);
    }
  }

  // The URI in the head that next() has just yielded, or nothing.
  std::string take_sender() { return std::exchange(sender_, {}); }

 private:
  void note(std::string_view part) {
    constexpr std::string_view before = "Sender: <", after = ">\r\n";
    if (!line_.append(part).ends_with('\n')) return;
    if (line_.starts_with(before) && line_.ends_with(after))
      sender_ = line_.substr(before.size(), line_.size() - before.size() - after.size());
    line_.clear();
  }

  msrp::Parser parser_;
  bool is_in_head_ = true;
  std::string line_;
  std::string sender_;
};

}  // namespace burst::ua
