#include "tools/ua/audio/amr.hpp"

#include <array>

namespace burst::ua::amr {
namespace {

constexpr int reserved = -1;
constexpr std::uint8_t quality_bit = 0x04;
constexpr unsigned mode_request_bits = 4, entry_bits = 6;

// By frame type: 3GPP TS 26.101 and TS 26.201.
int speech_bits(std::uint8_t frame_header, Codec codec) {
  constexpr std::array narrow{95, 103,      118,      134,      148,      159,      204,      244,
                              39, reserved, reserved, reserved, reserved, reserved, reserved, 0};
  constexpr std::array wide{132, 177, 253,      285,      317,      365,      397, 461,
                            477, 40,  reserved, reserved, reserved, reserved, 0,   0};
  return (codec == Codec::amr ? narrow : wide)[frame_header >> 3 & 0x0f];
}

constexpr std::size_t bytes_for(std::size_t bits) { return (bits + 7) / 8; }

// Requires: the target bits are zero.
void copy_bits(Bytes from, std::size_t from_bit, MutableBytes to, std::size_t to_bit,
               std::size_t count) {
  for (; count > 0; --count, ++from_bit, ++to_bit) {
    if (from[from_bit / 8] & 0x80 >> from_bit % 8) to[to_bit / 8] |= 0x80 >> to_bit % 8;
  }
}

// §4.3 and §4.4 differ only in that the latter pads each field to whole octets.
std::size_t field_size(std::size_t bits, bool is_aligned) {
  return is_aligned ? 8 * bytes_for(bits) : bits;
}

std::vector<Frame> unpack_as(Bytes payload, Codec codec, bool is_aligned) {
  std::size_t at = field_size(mode_request_bits, is_aligned);
  const auto take = [&](MutableBytes into, std::size_t bits) {
    if (at + bits > 8 * payload.size()) return false;
    copy_bits(payload, at, into, 0, bits);
    at += field_size(bits, is_aligned);
    return true;
  };

  std::vector<Frame> frames;
  for (bool more_follow = true; more_follow;) {
    Frame& frame = frames.emplace_back(1);
    if (!take(frame, entry_bits)) return {};
    more_follow = frame[0] & 0x80;
    frame[0] &= 0x7f;
  }
  for (Frame& frame : frames) {
    const int bits = speech_bits(frame[0], codec);
    if (bits == reserved) return {};
    frame.resize(1 + bytes_for(bits));
    if (!take(MutableBytes{frame}.subspan(1), bits)) return {};
  }
  if (bytes_for(at) != payload.size()) return {};  // §4.5.1
  return frames;
}

}  // namespace

std::vector<Frame> unpack(Bytes payload, const Format& format) {
  for (const char* option : {"crc", "robust-sorting", "interleaving"}) {
    if (format.has_flag(option)) return {};
  }
  const bool is_aligned = format.has_flag("octet-align");
  auto declared = unpack_as(payload, format.codec(), is_aligned);
  // An aligned frame of the lowest rate also reads as a damaged bandwidth-efficient one.
  if (!declared.empty() && (is_aligned || declared[0][0] & quality_bit)) return declared;
  auto other = unpack_as(payload, format.codec(), !is_aligned);
  return other.empty() ? declared : other;
}

std::vector<std::uint8_t> pack(const Frame& frame, const Format& format) {
  constexpr std::uint8_t no_mode_request = 0xf0;
  const bool is_aligned = format.has_flag("octet-align");
  const std::size_t entry_at = field_size(mode_request_bits, is_aligned);
  const std::size_t speech_at = entry_at + field_size(entry_bits, is_aligned);
  const std::size_t bits = speech_bits(frame[0], format.codec());

  std::vector<std::uint8_t> payload(bytes_for(speech_at + bits));
  payload[0] = no_mode_request;
  copy_bits(frame, 0, payload, entry_at, entry_bits);
  copy_bits(frame, 8, payload, speech_at, bits);
  return payload;
}

}  // namespace burst::ua::amr
