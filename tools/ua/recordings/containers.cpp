#include "tools/ua/recordings/containers.hpp"

#include "tools/ua/audio/amr.hpp"
#include "tools/ua/audio/burst_decoder.hpp"
#include "tools/ua/audio/error.hpp"
#include "tools/ua/audio/ogg_opus.hpp"
#include "tools/ua/audio/wav.hpp"
#include "tools/ua/recordings/pcap.hpp"

namespace burst::ua {
namespace {

void append(std::vector<std::uint8_t>& file, Bytes bytes) {
  file.insert(file.end(), bytes.begin(), bytes.end());
}

// `take` returns whether it could use the packet. Returns how many it could not.
template <class Take>
std::size_t offer_packets(const Recording& recording, Take take) {
  std::size_t left_out = 0;
  for (const ReceivedPacket& packet : recording.packets()) left_out += !take(packet);
  if (left_out == recording.packets().size()) {
    throw AudioError{"no packet is valid {}; name the codec with --codec, or use --format pcap",
                     recording.format().encoding};
  }
  return left_out;
}

Export as_wav(const Recording& recording) {
  Format format = recording.format();
  BurstDecoder decoder{format};
  Export wav{wav_header(format.clock_rate, 0)};
  const std::size_t header_size = wav.bytes.size();
  wav.packets_left_out = offer_packets(recording, [&](const ReceivedPacket& packet) {
    if (const Format& own = recording.format_of(packet); own != format) {
      if (own.codec() == Codec::unknown || own.clock_rate != format.clock_rate) return false;
      decoder.switch_to(format = own);
    }
    const Samples samples = decoder.decode(packet);
    append(wav.bytes, wav_data(samples));
    return !samples.empty();
  });
  std::ranges::copy(wav_header(format.clock_rate, wav.bytes.size() - header_size),
                    wav.bytes.begin());
  return wav;
}

// RFC 7845 §4.1: a frame without bytes is a lost one, which the decoder conceals. Frames like the
// last real one do that best; the shortest kind, CELT of 2.5 ms, makes up the rest.
void fill_opus_gap(std::vector<Payload>& packets, std::int64_t gap) {
  constexpr std::uint8_t frame_count_bits = 0x03, shortest_frame = 28 << 3;
  const auto like_last = static_cast<std::uint8_t>(packets.back().bytes[0] & ~frame_count_bits);
  for (const std::uint8_t contents : {like_last, shortest_frame}) {
    const Payload lost{{contents}, opus_duration({&contents, 1})};
    for (; gap >= lost.duration; gap -= lost.duration) packets.push_back(lost);
  }
}

Export as_ogg(const Recording& recording) {
  GapFinder gaps{recording.format().clock_rate};
  std::vector<Payload> packets;
  const std::size_t left_out = offer_packets(recording, [&](const ReceivedPacket& packet) {
    const Bytes payload = packet.payload();
    const std::uint32_t duration = opus_duration(payload);
    if (recording.format_of(packet) != recording.format() || duration == 0) return false;
    if (const auto gap = gaps.gap_before(packet, duration); gap > 0) fill_opus_gap(packets, gap);
    packets.push_back({{payload.begin(), payload.end()}, duration});
    return true;
  });
  return {to_ogg_opus(packets), left_out};
}

// RFC 4867 §5.
Export as_amr(const Recording& recording) {
  const Format& format = recording.format();
  const std::int64_t frame_time = format.clock_rate / amr::frames_per_second;
  GapFinder gaps{format.clock_rate};
  Export file;
  append(file.bytes, as_bytes(format.codec() == Codec::amr ? "#!AMR\n" : "#!AMR-WB\n"));
  file.packets_left_out = offer_packets(recording, [&](const ReceivedPacket& packet) {
    const auto frames = amr::unpack(packet.payload(), format);
    if (recording.format_of(packet) != format || frames.empty()) return false;
    const auto duration = static_cast<std::uint32_t>(frames.size() * frame_time);
    const std::int64_t missing = gaps.gap_before(packet, duration) / frame_time;
    if (missing > 0) file.bytes.insert(file.bytes.end(), missing, amr::no_data);
    const std::size_t repeated = missing < 0 ? -missing : 0;
    for (const amr::Frame& frame : std::span{frames}.subspan(repeated)) append(file.bytes, frame);
    return true;
  });
  return file;
}

}  // namespace

Container natural_container(Codec codec) {
  switch (codec) {
    case Codec::pcmu:
    case Codec::pcma: return Container::wav;
    case Codec::opus: return Container::ogg;
    case Codec::amr:
    case Codec::amr_wb: return Container::amr;
    case Codec::unknown: break;
  }
  return Container::pcap;
}

Export export_as(Container container, const Recording& recording) {
  const Format& format = recording.format();
  const Container natural = natural_container(format.codec());
  if (container == Container::pcap) return {to_pcap(recording.packets())};
  if (natural == Container::pcap) {
    throw AudioError{"its codec is unknown; name it with --codec, or use --format pcap"};
  }
  if (container == Container::wav) return as_wav(recording);
  if (container != natural) {
    throw AudioError{"{} cannot be written as {}; use --format {}", format.encoding,
                     name_of(container), name_of(natural)};
  }
  return container == Container::ogg ? as_ogg(recording) : as_amr(recording);
}

}  // namespace burst::ua
