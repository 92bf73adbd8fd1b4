#include "control/msrp/delivery.hpp"

#include <charconv>

#include "control/msrp/compose.hpp"

namespace burst::msrp {
namespace {

// With the prefix they fill the 32 characters that §9 allows, in base 32.
constexpr std::size_t serial_digits = 7, recipient_digits = 4, position_digits = 8;
constexpr std::size_t receipt_size = serial_digits + recipient_digits + position_digits;
static_assert(Receipt::prefix_size + receipt_size == 32);

}  // namespace

std::string Receipt::to_string() const {
  std::string text;
  text.reserve(receipt_size);
  const auto append = [&](std::uint64_t value, std::size_t digits) {
    while (digits-- > 0) text += "0123456789abcdefghijklmnopqrstuv"[value >> 5 * digits & 31];
  };
  append(serial, serial_digits);
  append(recipient, recipient_digits);
  append(2 * end + is_last, position_digits);
  return text;
}

std::optional<Receipt> Receipt::in(std::string_view transaction) {
  if (transaction.size() != prefix_size + receipt_size) return std::nullopt;
  const char* next = transaction.data() + prefix_size;
  const auto take = [&](std::size_t digits) {
    std::uint64_t value = 0;
    std::from_chars(next, next + digits, value, 32);
    next += digits;
    return value;
  };
  const auto serial = static_cast<std::uint32_t>(take(serial_digits));
  const auto recipient = static_cast<std::uint32_t>(take(recipient_digits));
  const std::uint64_t position = take(position_digits);
  return Receipt{serial, recipient, position / 2, position % 2 == 1};
}

void Delivery::write_chunk(Connection& to, const Segment& segment, std::size_t offset,
                           std::size_t size) {
  const std::string& whole = *segment.body;
  const Flag flag = offset + size == whole.size() ? segment.flag : Flag::more;
  const std::uint64_t start = bytes_written + 1;
  bytes_written += size;
  has_ended = flag != Flag::more;
  const Receipt receipt{envelope->serial, recipient, bytes_written, flag == Flag::last};
  const Text body = size == whole.size() ? segment.body
                                         : std::make_shared<const std::string>(whole, offset, size);
  send(to, *seat,
       {"SEND", segment.transaction_prefix + receipt.to_string(), envelope->message_id, start,
        bytes_written, segment.total, envelope->headers, body, flag});
}

}  // namespace burst::msrp
