#include "control/sessions/captures.hpp"

#include "control/refusal.hpp"

namespace burst::control {
namespace {

// In our own byte order, which the magic number tells the reader. It also says nanoseconds.
constexpr struct {
  std::uint32_t magic = 0xa1b2'3c4d;
  std::uint16_t major = 2, minor = 4;
  std::uint32_t unused[2] = {}, snapshot_size = 65'535, ethernet = 1;
} file_header;

constexpr std::size_t record_size_max = 16 + RTE_MBUF_DEFAULT_DATAROOM;

}  // namespace

struct Captures::Running {
  std::string file;  // Filled with zeros here, so that the worker takes no page faults.
  relay::Capture capture;
  Instant ends;
  Done done;
};

void Captures::start(const SessionRecord& session, Duration length, std::uint32_t frames,
                     Done done) {
  std::shared_ptr<Running>& slot = running_[session.worker];
  if (slot) {
    throw Refusal{Status::conflict,
                  "worker {} is already capturing; try again when it has finished", session.worker};
  }
  slot = std::make_shared<Running>();
  slot->file.resize(std::min(bytes_max, sizeof file_header + frames * record_size_max));
  slot->ends = now_ + length;
  slot->done = std::move(done);

  const MutableBytes file{reinterpret_cast<std::uint8_t*>(slot->file.data()), slot->file.size()};
  store(file.data(), file_header);
  relay::Capture& capture = slot->capture;
  capture.session_ssrc = session.spec.ssrc.value();
  capture.room = file.subspan(sizeof file_header);
  capture.frames_left = frames;
  capture.unix_time_at_start = std::chrono::system_clock::now().time_since_epoch();
  courier_.send(session.worker, relay::Lane::sessions, {{relay::command::SetCapture{&capture}}});
}

void Captures::advance(Instant now) {
  now_ = now;
  for (unsigned worker = 0; worker < running_.size(); ++worker) {
    std::shared_ptr<Running>& slot = running_[worker];
    if (!slot || (now < slot->ends && !slot->capture.is_full)) continue;
    const auto deliver = [finished = std::exchange(slot, nullptr)] {
      finished->file.resize(sizeof file_header + finished->capture.used);
      finished->done(std::move(finished->file));
    };
    courier_.send(worker, relay::Lane::sessions, {{relay::command::SetCapture{nullptr}}, deliver});
  }
}

}  // namespace burst::control
