#include "burst/wire/rtcp_reports.hpp"

#include <charconv>
#include <utility>

#include "burst/wire/floor_message.hpp"
#include "dataplane/wire/cursor.hpp"

namespace burst::wire {
namespace {

constexpr std::uint8_t h261_intra_request = 192;  // RFC 2032 §5.2.1
constexpr std::uint8_t payload_feedback = 206;
constexpr std::uint8_t picture_loss = 1;        // RFC 4585 §6.3.1
constexpr std::uint8_t full_intra_request = 4;  // RFC 5104 §4.3.1
constexpr std::uint8_t cname = 1;
constexpr std::string_view anonymous_cname = anonymous_uri.substr(anonymous_uri.find(':') + 1);
constexpr std::size_t ssrc_size = 4, sender_info_size = 20, report_block_size = 24;

// Calls visit(packet, its bytes). False if the rest of the datagram is not RTCP.
template <class Visit>
bool for_each_packet(Bytes compound, Visit visit) {
  while (!compound.empty()) {
    const Bytes before = compound;
    const auto packet = take_rtcp(compound);
    if (!packet) return false;
    visit(*packet, before.first(before.size() - compound.size()));
  }
  return true;
}

void read_blocks(const RtcpPacket& packet, RtcpSummary& summary) {
  Reader in{packet.body};
  in.take(packet.type == rtcp_sender_report ? ssrc_size + sender_info_size : ssrc_size);
  for (unsigned n = 0; n < packet.count; ++n) {
    const Bytes block = in.take(report_block_size);
    if (!in.ok()) return;
    const ReceptionReport report{
        block[4], static_cast<std::int32_t>(load_be32(&block[4]) << 8) >> 8, load_be32(&block[12])};
    if (!summary.reception || report.fraction_lost > summary.reception->fraction_lost) {
      summary.reception = report;
    }
  }
}

std::uint8_t* write_header(std::uint8_t* at, std::uint8_t count, std::uint8_t type,
                           std::size_t body_size) {
  store_be32(at, (0x80U | count) << 24 | type << 16U | body_size / 4);
  return at + 4;
}

std::uint8_t* append(std::uint8_t* at, Bytes bytes) {
  return std::copy(bytes.begin(), bytes.end(), at);
}

std::uint8_t* write_cname(std::uint8_t* at, std::uint32_t ssrc, std::string_view name) {
  Writer chunk{{at + 4, ssrc_size + 2 + name.size() + 4}};
  chunk.number(ssrc);
  chunk.number(cname);
  chunk.counted(name);
  chunk.number<std::uint8_t>(0);
  chunk.fill_to_word();
  return write_header(at, 1, rtcp_source_description, chunk.size()) + chunk.size();
}

std::size_t write_anonymous_report(Bytes from, std::uint8_t* into) {
  const Bytes timing = from.subspan(4, ssrc_size + sender_info_size);
  std::uint8_t* const description =
      append(write_header(into, 0, rtcp_sender_report, timing.size()), timing);
  return write_cname(description, load_be32(timing.data()), anonymous_cname) - into;
}

std::optional<KeyFrameRequest> key_frame_request_in(const RtcpPacket& packet, Bytes whole) {
  using enum KeyFrameRequest::Kind;
  if (packet.type == h261_intra_request) return KeyFrameRequest{};
  if (packet.type != payload_feedback || packet.body.size() < 2 * ssrc_size) return std::nullopt;
  Reader in{packet.body.subspan(ssrc_size)};
  const auto media_ssrc = in.number<std::uint32_t>();
  if (packet.count == picture_loss) return KeyFrameRequest{pli, media_ssrc, 0, whole};
  if (packet.count != full_intra_request) return std::nullopt;
  return KeyFrameRequest{fir, in.number<std::uint32_t>(), in.number<std::uint8_t>(), whole};
}

}  // namespace

std::optional<RtcpSummary> summarise_rtcp(Bytes compound) noexcept {
  Bytes rest = compound;
  const auto first = take_rtcp(rest);
  if (!first || first->body.size() < ssrc_size) return std::nullopt;

  RtcpSummary summary;
  const bool readable = for_each_packet(compound, [&](const RtcpPacket& packet, Bytes whole) {
    if (packet.type == rtcp_sender_report || packet.type == rtcp_receiver_report) {
      read_blocks(packet, summary);
    }
    if (const auto request = key_frame_request_in(packet, whole))
      summary.key_frame_request = request;
  });
  if (!readable) summary = {};
  summary.is_readable = readable;
  summary.has_sender_report =
      first->type == rtcp_sender_report && first->body.size() >= ssrc_size + sender_info_size;
  return summary;
}

std::size_t write_sender_report(Bytes from, const RtcpSummary& summary, bool privacy,
                                std::uint8_t* into) noexcept {
  if (privacy) return summary.is_readable ? write_anonymous_report(from, into) : 0;
  // APP packets stay behind, or a talker could forge floor messages.
  std::uint8_t* at = into;
  bool has_app = false;
  for_each_packet(from, [&](const RtcpPacket& packet, Bytes whole) {
    if (packet.type == rtcp_sender_report || packet.type == rtcp_source_description)
      at = append(at, whole);
    has_app |= packet.type == rtcp_app;
  });
  // A stray octet at the end must not get one through as if it were encrypted.
  if (!summary.is_readable && !has_app) at = append(into, from);
  return at - into;
}

std::size_t write_key_frame_request(Bytes from, std::uint8_t* into) noexcept {
  std::uint8_t* const request = append(write_header(into, 0, rtcp_receiver_report, ssrc_size),
                                       from.subspan(rtcp_ssrc_offset, ssrc_size));
  return append(request, from) - into;
}

Bytes write_own_report(std::uint32_t ssrc, const std::optional<KeyFrameRequest>& request,
                       OwnReportBuffer& into) noexcept {
  const auto append_words = [](std::uint8_t* at, std::initializer_list<std::uint32_t> words) {
    for (const std::uint32_t word : words) store_be32(std::exchange(at, at + 4), word);
    return at;
  };
  std::array<char, 16> name{'r', 'e', 'l', 'a', 'y', '-'};
  const char* const name_end = std::to_chars(name.begin() + 6, name.end(), ssrc, 16).ptr;

  std::uint8_t* at =
      append_words(write_header(into.data(), 0, rtcp_receiver_report, ssrc_size), {ssrc});
  at = write_cname(at, ssrc, {name.data(), name_end});
  if (request && request->kind == KeyFrameRequest::Kind::pli) {
    at = append_words(write_header(at, picture_loss, payload_feedback, 8),
                      {ssrc, request->media_ssrc});
  } else if (request) {
    at = append_words(write_header(at, full_intra_request, payload_feedback, 16),
                      {ssrc, 0, request->media_ssrc, std::uint32_t{request->fir_sequence} << 24});
  }
  return {into.data(), at};
}

}  // namespace burst::wire
