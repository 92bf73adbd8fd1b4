#include "tools/ua/box/replay.hpp"

#include <algorithm>
#include <limits>
#include <map>

#include "tools/ua/audio/received_packet.hpp"

namespace burst::ua {
namespace {

class PartCursor {
 public:
  PartCursor(const Store& store, ItemId id) : store_{store}, id_{id} {}

  std::optional<Part> next() {
    auto part = store_.next_part(id_, after_);
    if (part) after_ = part->number;
    return part;
  }

 private:
  const Store& store_;
  ItemId id_;
  std::int64_t after_ = 0;
};

class BurstReplay {
 public:
  BurstReplay(PartCursor parts, unsigned clock_rate)
      : parts_{parts}, clock_rate_{clock_rate}, ticks_{clock_rate / usual_packets_per_s} {}

  std::optional<Frame> operator()() {
    fill_window();
    if (window_.empty()) return std::nullopt;
    const auto first = window_.extract(window_.begin());
    const ReceivedPacket& packet = first.mapped();
    played_ = first.key();
    if (!window_.empty()) {
      const std::uint32_t next = window_.begin()->second.header.timestamp;
      const auto step = static_cast<std::int32_t>(next - packet.header.timestamp);
      if (step >= 0) ticks_ = std::min(static_cast<std::uint32_t>(step), pause_max_s * clock_rate_);
    }
    const Bytes payload = packet.payload();
    return Frame{.payload = {payload.begin(), payload.end()},
                 .payload_type = packet.payload_type(),
                 .ticks = ticks_,
                 .duration = Duration{std::chrono::seconds{ticks_}} / clock_rate_};
  }

 private:
  static constexpr std::size_t window_size = 64;
  static constexpr unsigned usual_packets_per_s = 50;
  static constexpr unsigned pause_max_s = 2;  // Well within the default T1.

  void fill_window() {
    while (window_.size() < window_size) {
      const auto part = parts_.next();
      if (!part) return;
      auto packet = ReceivedPacket::parse(part->bytes, part->arrived.time_since_epoch());
      if (!packet) continue;
      const std::int64_t place = order_.place_of(packet->header);
      if (place > played_) window_.try_emplace(place, std::move(*packet));
    }
  }

  PartCursor parts_;
  unsigned clock_rate_;
  std::uint32_t ticks_;  // The last step, which also serves where there is no next timestamp.
  SequenceUnwrapper order_;
  std::map<std::int64_t, ReceivedPacket> window_;
  std::int64_t played_ = std::numeric_limits<std::int64_t>::min();
};

class MessageReplay final : private std::streambuf, public std::istream {
 public:
  explicit MessageReplay(PartCursor parts) : std::istream{this}, parts_{parts} {}

 private:
  using Traits = std::char_traits<char>;

  Traits::int_type underflow() override {
    const auto part = parts_.next();
    if (!part || part->bytes.empty()) return Traits::eof();
    piece_ = as_text(part->bytes);
    setg(piece_.data(), piece_.data(), piece_.data() + piece_.size());
    return Traits::to_int_type(piece_.front());
  }

  PartCursor parts_;
  std::string piece_;
};

}  // namespace

FrameSource replay_burst(const Store& store, ItemId id, unsigned clock_rate) {
  return BurstReplay{{store, id}, clock_rate};
}

OutgoingMessage replay_message(const Store& store, const Item& item) {
  return {.content_type = item.content_type,
          .file_name = item.file_name,
          .size = item.bytes,
          .body = std::make_unique<MessageReplay>(PartCursor{store, item.id})};
}

}  // namespace burst::ua
