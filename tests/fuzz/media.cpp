// RTP and RTCP. What the relay rewrites goes into a buffer of exactly the promised size.
#include "burst/wire/keep_alive.hpp"
#include "burst/wire/rtcp_reports.hpp"
#include "tests/fuzz/samples.hpp"
#include "tests/fuzz/target.hpp"

namespace burst::test {
namespace {

void check_sender_report(Bytes input, const wire::RtcpSummary& summary, bool privacy) {
  Octets room(input.size() + wire::rtcp_growth_max);
  Bytes report{room.data(), wire::write_sender_report(input, summary, privacy, room.data())};
  if (privacy && !summary.is_readable) return require(report.empty(), "SRTCP is not private");
  const auto again = wire::summarise_rtcp(report);
  require(again && again->has_sender_report, "a report stays one");
  require(again->is_readable || as_text(report) == as_text(input), "SRTCP passes unchanged");
  require(!privacy || !again->reception, "a private report has only its timing");
  while (const auto packet = wire::take_rtcp(report)) {
    require(packet->type != wire::rtcp_app, "no floor message rides along with a report");
  }
}

void check_key_frame_request(Bytes request) {
  Octets room(request.size() + wire::rtcp_growth_max);
  const auto again =
      wire::summarise_rtcp({room.data(), wire::write_key_frame_request(request, room.data())});
  require(again && !again->reception &&
              as_text(again->key_frame_request.value().packet) == as_text(request),
          "a key frame request passes alone and unchanged");
}

}  // namespace

std::vector<Octets> fuzz_seeds() { return media_samples(7); }

void fuzz(Bytes input) {
  const bool keeps_alive = wire::is_bare_keep_alive(input);
  if (const auto rtp = wire::parse_rtp(input)) {
    require(!keeps_alive, "RTP is not mistaken for STUN");
    require(rtp->size >= wire::rtp_fixed_header_size && rtp->size <= input.size(),
            "an RTP header lies within its packet");
    require(wire::is_rtp_keep_alive(input, *rtp) || rtp->size < input.size(),
            "media has a payload");
  }
  const auto summary = wire::summarise_rtcp(input);
  if (!summary) return;
  if (summary->has_sender_report) {
    for (const bool privacy : {false, true}) check_sender_report(input, *summary, privacy);
  }
  const auto& request = summary->key_frame_request;
  if (request && !request->packet.empty()) check_key_frame_request(request->packet);
}

}  // namespace burst::test
