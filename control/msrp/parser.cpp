#include "control/msrp/parser.hpp"

#include <algorithm>
#include <utility>

#include "control/text/addresses.hpp"

namespace burst::msrp {
namespace {

constexpr std::string_view crlf = "\r\n";
constexpr auto nowhere = std::string_view::npos;

// §9 asks for four characters at least. Some clients use fewer, and no harm comes of it.
bool is_ident(std::string_view text) {
  const auto is_ident_char = [](unsigned char c) {
    return std::isalnum(c) || std::string_view{".-+%="}.find(c) != nowhere;
  };
  return !text.empty() && text.size() <= 32 && std::all_of(text.begin(), text.end(), is_ident_char);
}

unsigned status_code_in(std::string_view text) {
  const std::string_view code = first_of(text);
  return code.size() == 3 ? control::parse_unsigned(code).value_or(0) : 0;
}

bool read_start_line(std::string_view line, Head& head) {
  if (!line.starts_with("MSRP ")) return false;
  const std::string_view transaction = first_of(line.substr(5));
  const std::string_view rest = trimmed(line.substr(5 + transaction.size()));
  if (!is_ident(transaction) || rest.empty()) return false;
  head.transaction = transaction;
  head.status = status_code_in(rest);
  if (head.status == 0) head.method = rest;
  return true;
}

// Returns the fault, if there is one.
std::string_view read_header(std::string_view line, Head& head) {
  const std::size_t colon = line.find(':');
  const auto is_control = [](unsigned char c) { return c < ' ' && c != '\t'; };
  if (colon == nowhere || std::any_of(line.begin(), line.end(), is_control)) {
    return "Malformed header";
  }
  const std::string_view name = line.substr(0, colon);
  const std::string_view value = trimmed(line.substr(colon + 1));
  const auto named = [&](std::string_view known) { return equal_ignoring_case(name, known); };
  const auto says = [&](std::string_view word) { return equal_ignoring_case(value, word); };

  if (named("To-Path")) {
    head.to_path = value;
  } else if (named("From-Path")) {
    head.from_path = value;
  } else if (named("Sender")) {
    if (value.starts_with('<') && value.ends_with('>')) {
      head.sender = value.substr(1, value.size() - 2);
    }
  } else if (named("Message-ID")) {
    head.message_id = value;
    if (value.size() > Head::message_id_size_max) return "Message-ID too long";
  } else if (named("Byte-Range")) {
    const auto range = parse_byte_range(value);
    if (!range) return "Bad Byte-Range";
    head.range = *range;
  } else if (named("Success-Report")) {
    head.success_report = says("yes");
    if (!says("yes") && !says("no")) return "Bad Success-Report";
  } else if (named("Failure-Report")) {
    if (says("no")) head.failure_report = FailureReport::no;
    if (says("partial")) head.failure_report = FailureReport::partial;
    if (!says("yes") && !says("no") && !says("partial")) return "Bad Failure-Report";
  } else if (named("Status") && !head.method.empty()) {
    // §7.3.2: only namespace 000 holds response codes.
    if (first_of(value) == "000") head.status = status_code_in(trimmed(value.substr(3)));
  } else if (named("Content-Transfer-Encoding")) {
    // §7.1.1 forbids passing it on, and an encoded body would mean nothing without it.
    if (!says("binary") && !says("8bit") && !says("7bit")) return "The body must not be encoded";
  } else if (named("Content-Type")) {
    head.content_type = value;
  } else if (equal_ignoring_case(name.substr(0, 8), "Content-")) {
    head.content_headers.append(line).append(crlf);
  }
  return {};
}

// Of the end-line at the front of the text, if it is one. `ending` runs up to the flag.
Flag flag_at(std::string_view text, std::string_view ending) {
  if (!text.starts_with(ending) || text.size() < ending.size() + 3) return Flag::none;
  const auto flag = static_cast<Flag>(text[ending.size()]);
  const bool is_flag = flag == Flag::more || flag == Flag::last || flag == Flag::aborted;
  return is_flag && text.substr(ending.size() + 1, 2) == crlf ? flag : Flag::none;
}

}  // namespace

void Parser::feed(std::string_view bytes) {
  buffer_.erase(0, std::exchange(read_, 0));
  buffer_.append(bytes);
}

Parser::Result Parser::next() {
  Result result = in_body_ ? read_piece() : read_head();
  // An idle connection should not keep a piece's worth of memory.
  if (unread().empty() && !in_body_) std::string{}.swap(buffer_), read_ = 0;
  return result;
}

Parser::Result Parser::read_head() {
  while (true) {
    const std::string_view text = unread().substr(0, head_size_max - head_size_);
    const std::size_t size = text.find(crlf, searched_);
    if (size == nowhere) {
      searched_ = std::max<std::size_t>(text.size(), 1) - 1;
      if (head_size_ + text.size() < head_size_max) return NeedsInput{};
      head_.fault = "Headers too long";
      return Broken{head_};
    }
    const std::string_view line = text.substr(0, size);
    const bool has_begun = !head_.transaction.empty();
    searched_ = 0;
    // The end-line of a request without a body is left for read_piece().
    if (has_begun && flag_at(text, std::string_view{end_line_}.substr(2)) != Flag::none) break;
    read_ += size + 2;
    if (!has_begun && line.empty()) continue;
    head_size_ += size + 2;

    if (!has_begun) {
      if (!read_start_line(line, head_)) return Broken{};
      end_line_ = std::string{"\r\n-------"}.append(head_.transaction);
    } else if (line.empty()) {
      head_.has_body = true;
      break;
    } else if (const std::string_view fault = read_header(line, head_); head_.fault.empty()) {
      head_.fault = fault;
    }
  }
  in_body_ = at_body_start_ = true;
  head_size_ = 0;
  return std::exchange(head_, {});
}

Parser::Result Parser::read_piece() {
  const std::string_view text = unread();
  const std::size_t end_size = end_line_.size() + 3;
  const auto take = [&](std::size_t size, std::size_t skipped, Flag flag) {
    read_ += size + skipped;
    searched_ = 0;
    at_body_start_ = false;
    in_body_ = flag == Flag::none;
    return Piece{std::string{text.substr(0, size)}, flag};
  };

  if (const Flag flag = flag_at(text, std::string_view{end_line_}.substr(2));
      at_body_start_ && flag != Flag::none) {
    return take(0, end_size - 2, flag);
  }
  const std::string_view window = text.substr(0, piece_size_max + end_size);
  for (std::size_t at = searched_; (at = window.find(end_line_, at)) != nowhere; ++at) {
    const Flag flag = flag_at(window.substr(at), end_line_);
    if (flag != Flag::none) return take(at, end_size, flag);
  }
  if (window.size() == piece_size_max + end_size) return take(piece_size_max, 0, Flag::none);
  searched_ = window.size() - std::min(window.size(), end_size);
  return NeedsInput{};
}

}  // namespace burst::msrp
