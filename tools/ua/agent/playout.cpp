#include "tools/ua/agent/playout.hpp"

#include <algorithm>

namespace burst::ua {
namespace {

constexpr std::size_t frames_kept_max = 15'000;  // Five minutes, at the usual 20 ms.
constexpr unsigned fruitless_turns_max = 3;

}  // namespace

void Playout::start(Callback on_end, Instant deadline) {
  stream_ = agent_.talk_stream()->name;
  floor_ = agent_.talk_stream()->floor;
  counts_before_ = agent_.read_counts(stream_);
  packets_sent_ = 0;
  was_interrupted_ = false;
  state_ = State::playing;
  agent_.play([this, deadline] { return Loop::now() < deadline ? next_frame() : std::nullopt; },
              [this, on_end = std::move(on_end)] {
                state_ = State::unconfirmed;
                on_end();
              });
}

void Playout::interrupt() {
  if (state_ != State::playing) return;
  agent_.stop_playing();
  was_interrupted_ = true;
  state_ = State::unconfirmed;
}

std::optional<Frame> Playout::next_frame() {
  std::optional<Frame> frame = due_.empty() ? source_() : std::move(due_.front());
  if (!due_.empty()) due_.pop_front();
  if (!frame) return std::nullopt;
  if (sent_.size() == frames_kept_max) sent_.pop_front();
  sent_.push_back(*frame);
  packets_sent_ += !frame->payload.empty();
  return frame;
}

void Playout::confirm() {
  if (state_ != State::unconfirmed) return;
  // The Release names the last packet, so its answer says that the relay has counted them all.
  if (agent_.floor_state(floor_) == floor::ClientState::pending_release) return;
  const std::optional<StreamCounts> counts = agent_.read_counts(stream_);
  if (!counts) return;
  is_count_unsure_ |= !counts_before_;
  // A relay that has restarted counts from zero.
  const StreamCounts before = counts_before_.value_or(StreamCounts{});
  const std::uint64_t relayed = counts->relayed - std::min(before.relayed, counts->relayed);
  const std::uint64_t dropped = counts->dropped - std::min(before.dropped, counts->dropped);
  settle(std::min(relayed, packets_sent_), counts->drops_in_mid_turn ? 0 : dropped);
}

// What the relay refuses is the end of a turn, and can go again. What is lost is anywhere, though
// in a turn that was cut short it is most likely the end too.
void Playout::settle(std::uint64_t relayed, std::uint64_t refused) {
  const std::uint64_t missing = packets_sent_ - relayed;
  if (was_interrupted_ || refused > 0 || relayed == 0) {
    put_back(missing);
    is_count_unsure_ |= relayed > 0 && missing > refused;
  } else {
    packets_lost_ += missing;
  }
  sent_.clear();
  packets_relayed_ += relayed;
  if (packets_sent_ > 0) fruitless_turns_ = relayed == 0 ? fruitless_turns_ + 1 : 0;

  if (due_.empty()) {
    if (std::optional<Frame> frame = source_()) due_.push_back(std::move(*frame));
  }
  if (due_.empty()) {
    state_ = State::played;
  } else {
    state_ = fruitless_turns_ == fruitless_turns_max ? State::failed : State::ready;
  }
}

void Playout::put_back(std::uint64_t packets) {
  for (; packets > 0 && !sent_.empty(); sent_.pop_back()) {
    packets -= !sent_.back().payload.empty();
    due_.push_front(std::move(sent_.back()));
  }
  packets_lost_ += packets;
}

std::string Playout::reservation() const {
  if (packets_lost_ == 0) return is_count_unsure_ ? ", though some packets may have been lost" : "";
  return fmt::format(", but the relay passed on only {} of {} packets", packets_relayed_,
                     packets_relayed_ + packets_lost_);
}

}  // namespace burst::ua
