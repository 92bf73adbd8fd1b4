#include "burst/wire/rtcp_reports.hpp"

#include "burst/wire/floor_message.hpp"
#include "dataplane/wire/cursor.hpp"

namespace burst::wire {
namespace {

constexpr std::uint8_t sender_report = 200, receiver_report = 201, source_description = 202,
                       payload_feedback = 206;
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
  in.take(packet.type == sender_report ? ssrc_size + sender_info_size : ssrc_size);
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

std::size_t write_anonymous_report(Bytes from, std::uint8_t* into) {
  const Bytes timing = from.subspan(4, ssrc_size + sender_info_size);
  std::uint8_t* const description =
      append(write_header(into, 0, sender_report, timing.size()), timing);
  Writer chunk{{description + 4, rtcp_growth_max - 4}};
  chunk.number(load_be32(timing.data()));
  chunk.number(cname);
  chunk.counted(anonymous_cname);
  chunk.number<std::uint8_t>(0);
  chunk.fill_to_word();
  return write_header(description, 1, source_description, chunk.size()) + chunk.size() - into;
}

}  // namespace

std::optional<RtcpSummary> summarise_rtcp(Bytes compound) noexcept {
  Bytes rest = compound;
  const auto first = take_rtcp(rest);
  if (!first || first->body.size() < ssrc_size) return std::nullopt;

  RtcpSummary summary;
  const bool readable = for_each_packet(compound, [&](const RtcpPacket& packet, Bytes whole) {
    if (packet.type == sender_report || packet.type == receiver_report) {
      read_blocks(packet, summary);
    }
    if (packet.type == payload_feedback && packet.body.size() >= 2 * ssrc_size &&
        (packet.count == picture_loss || packet.count == full_intra_request)) {
      summary.key_frame_request = whole;
    }
  });
  if (!readable) summary = {};
  summary.is_readable = readable;
  summary.has_sender_report =
      first->type == sender_report && first->body.size() >= ssrc_size + sender_info_size;
  return summary;
}

std::size_t write_sender_report(Bytes from, const RtcpSummary& summary, bool privacy,
                                std::uint8_t* into) noexcept {
  if (privacy) return summary.is_readable ? write_anonymous_report(from, into) : 0;
  // APP packets stay behind, or a talker could forge floor messages.
  std::uint8_t* at = into;
  bool has_app = false;
  for_each_packet(from, [&](const RtcpPacket& packet, Bytes whole) {
    if (packet.type == sender_report || packet.type == source_description) at = append(at, whole);
    has_app |= packet.type == rtcp_app;
  });
  // A stray octet at the end must not get one through as if it were encrypted.
  if (!summary.is_readable && !has_app) at = append(into, from);
  return at - into;
}

std::size_t write_key_frame_request(Bytes from, std::uint8_t* into) noexcept {
  std::uint8_t* const request = append(write_header(into, 0, receiver_report, ssrc_size),
                                       from.subspan(rtcp_ssrc_offset, ssrc_size));
  return append(request, from) - into;
}

}  // namespace burst::wire
