#include "tools/ua/audio/ogg_opus.hpp"

#include <ogg/ogg.h>
#include <opus.h>

#include <algorithm>
#include <fstream>
#include <random>

#include "tools/ua/audio/codec.hpp"
#include "tools/ua/audio/error.hpp"

namespace burst::ua {
namespace {

using namespace std::string_view_literals;

constexpr std::size_t opus_head_size = 19, channel_count_at = 9, mapping_family_at = 18;
constexpr long opus_header_packets = 2;

class OggPages {
 public:
  explicit OggPages(const std::filesystem::path& path) : file_{path, std::ios::binary} {
    ogg_sync_init(&sync_);
  }
  OggPages(const OggPages&) = delete;
  ~OggPages() { ogg_sync_clear(&sync_); }

  // 1 for a page, 0 at the end, -1 for bytes that are no page.
  int next(ogg_page& page) {
    constexpr long block_size = 16'384;
    for (;;) {
      if (const int result = ogg_sync_pageout(&sync_, &page); result != 0 || !file_) return result;
      file_.read(ogg_sync_buffer(&sync_, block_size), block_size);
      ogg_sync_wrote(&sync_, file_.gcount());
    }
  }

 private:
  std::ifstream file_;
  ogg_sync_state sync_{};
};

struct OggStream : ogg_stream_state {
  explicit OggStream(int serial) : ogg_stream_state{} { ogg_stream_init(this, serial); }
  OggStream(const OggStream&) = delete;
  ~OggStream() { ogg_stream_clear(this); }
};

}  // namespace

std::optional<std::vector<Payload>> read_ogg_opus(const std::filesystem::path& path) {
  OggPages pages{path};
  std::optional<OggStream> stream;
  std::vector<Payload> packets;
  const auto damaged = [&] {
    return AudioError{"{} is damaged after {} Opus packets", path.string(), packets.size()};
  };

  ogg_page page{};
  while (const int found = pages.next(page)) {
    if (found < 0) {
      if (!stream) return std::nullopt;
      if (ogg_stream_eos(&*stream)) continue;  // Such as a tag that an editor has appended.
      throw damaged();
    }
    const Bytes body{page.body, static_cast<std::size_t>(page.body_len)};
    if (ogg_page_bos(&page) && as_text(body).starts_with("OpusHead")) {
      if (body.size() < opus_head_size || body[mapping_family_at] != 0) return std::nullopt;
      stream.emplace(ogg_page_serialno(&page));
    }
    if (!stream || ogg_stream_pagein(&*stream, &page) != 0) continue;  // Of another stream.

    ogg_packet packet{};
    while (const int result = ogg_stream_packetout(&*stream, &packet)) {
      // A capture of a live stream has a hole after its headers, so one is no fault.
      if (result < 0 || packet.packetno < opus_header_packets) continue;
      Payload payload{.bytes = {packet.packet, packet.packet + packet.bytes}};
      payload.duration = opus_duration(payload.bytes);
      if (payload.duration == 0) throw damaged();
      packets.push_back(std::move(payload));
    }
  }
  if (!stream) return std::nullopt;
  return packets;
}

std::vector<std::uint8_t> to_ogg_opus(const std::vector<Payload>& packets) {
  OggStream stream{static_cast<int>(std::random_device{}())};
  std::vector<std::uint8_t> file;
  const auto add = [&](Bytes bytes, std::int64_t end_time, bool is_last) {
    ogg_packet packet{.packet = const_cast<std::uint8_t*>(bytes.data()),
                      .bytes = std::ssize(bytes),
                      .e_o_s = is_last,
                      .granulepos = end_time};
    ogg_stream_packetin(&stream, &packet);
    // §3: each header ends its page.
    const auto take_page = end_time == 0 ? ogg_stream_flush : ogg_stream_pageout;
    for (ogg_page page{}; take_page(&stream, &page) != 0;) {
      file.insert(file.end(), page.header, page.header + page.header_len);
      file.insert(file.end(), page.body, page.body + page.body_len);
    }
  };

  // §5.1: version 1, mono, no pre-skip, 48 kHz, no gain, mapping family 0.
  std::string head{"OpusHead\1\1\0\0\x80\xbb\0\0\0\0\0"sv};
  const auto is_stereo = [](const Payload& packet) {
    return opus_packet_get_nb_channels(packet.bytes.data()) == 2;
  };
  if (std::ranges::any_of(packets, is_stereo)) head[channel_count_at] = 2;
  add(as_bytes(head), 0, false);
  // §5.2: the vendor, and no comments.
  add(as_bytes("OpusTags\x09\0\0\0Burstline\0\0\0\0"sv), 0, false);

  std::int64_t time = 0;
  for (const Payload& packet : packets) {
    time += packet.duration;
    add(packet.bytes, time, &packet == &packets.back());
  }
  return file;
}

}  // namespace burst::ua
