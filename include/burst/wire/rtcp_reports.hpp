// What the relay reads in a media stream's RTCP, what it lets through, and what it says itself.
#pragma once

#include <array>

#include "burst/names.hpp"
#include "burst/wire/rtcp.hpp"

namespace burst::wire {

// RFC 3550 §6.4.1
struct ReceptionReport {
  std::uint8_t fraction_lost;  // In 256ths, since the last report.
  std::int32_t packets_lost : 24;
  std::uint32_t jitter;  // In units of the RTP clock.
};

struct KeyFrameRequest {
  enum class Kind : std::uint8_t { pli, fir };  // RFC 4585 §6.3.1, RFC 5104 §4.3.1

  Kind kind = Kind::pli;
  std::uint32_t media_ssrc = 0;
  std::uint8_t fir_sequence = 0;
  Bytes packet;  // As it came, if it is one that can be passed on.
};

struct RtcpSummary {
  // False if only the first packet's header is in the clear, as in SRTCP.
  bool is_readable = false;
  bool has_sender_report = false;
  std::optional<ReceptionReport> reception;  // The one with the most loss.
  std::optional<KeyFrameRequest> key_frame_request;
};

// Empty if the datagram does not begin with an RTCP packet.
std::optional<RtcpSummary> summarise_rtcp(Bytes compound) noexcept;

// These write a new compound packet and return its size. `into` has room for `from` and this more.
inline constexpr std::size_t rtcp_growth_max = 48;

// Requires: has_sender_report. Keeps the report and the SDES, or with privacy only the report's
// timing under an anonymous name. Unreadable RTCP passes whole, or with privacy not at all.
std::size_t write_sender_report(Bytes from, const RtcpSummary& summary, bool privacy,
                                std::uint8_t* into) noexcept;
// The request behind an empty receiver report, so that it says nothing else about its sender.
std::size_t write_key_frame_request(Bytes from, std::uint8_t* into) noexcept;

// The relay's own compound packet: an empty receiver report, its CNAME, and perhaps a request.
using OwnReportBuffer = std::array<std::uint8_t, 64>;
Bytes write_own_report(std::uint32_t ssrc, const std::optional<KeyFrameRequest>& request,
                       OwnReportBuffer& into) noexcept;

}  // namespace burst::wire

namespace burst {
template <>
inline constexpr auto names<wire::KeyFrameRequest::Kind> = name_list("pli", "fir");
}  // namespace burst
