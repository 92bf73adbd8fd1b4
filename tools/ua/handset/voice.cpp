#include "tools/ua/handset/voice.hpp"

#include <fcntl.h>
#include <poll.h>

#include "burst/start_error.hpp"
#include "tools/ua/agent/audio_frame.hpp"

namespace burst::ua {
namespace {

constexpr std::size_t pipe_capacity = 0x10000;
constexpr std::chrono::milliseconds look_again_after{5};

PayloadFormat codec_for(const TalkOptions& options, std::span<const PayloadFormat> listed) {
  const auto extension = std::filesystem::path{options.file}.extension();
  return choose_codec(listed, options.codec,
                      extension == ".opus" || extension == ".ogg" ? "opus" : "pcmu");
}

}  // namespace

Voice::Voice(Loop& loop, const TalkOptions& options)
    : loop_{loop}, options_{options}, codec_{codec_for(options, {})} {
  if (!options.file.empty()) file_ = open_audio_file(options.file, codec_.format);
  if (!options.input.empty()) open_input();
}

void Voice::open_input() {
  const std::string& path = options_.input;
  if (std::filesystem::is_regular_file(path == "-" ? "/dev/stdin" : path)) {
    throw StartError{"--input takes live audio from a pipe; play a file with --file"};
  }
  // Without O_NONBLOCK, a named pipe would hold us up until it has a writer.
  input_.emplace(path == "-" ? dup(STDIN_FILENO) : open(path.c_str(), O_RDONLY | O_NONBLOCK),
                 ("--input: cannot open " + path).c_str());
  discard_input();
}

void Voice::discard_input() {
  if (!input_ || input_ended_ || !options_.is_interactive()) return;
  discarding_.emplace(loop_, input_->get(), Ready::to_read, [this] { read_input(); });
}

bool Voice::read_input() {
  pollfd ready{input_->get(), POLLIN};
  if (input_ended_ || poll(&ready, 1, 0) != 1) return false;
  std::vector<std::uint8_t> pcm = partial_sample_;
  pcm.resize(pcm.size() + pipe_capacity);
  const ssize_t size = read(input_->get(), &pcm[partial_sample_.size()], pipe_capacity);
  if (size < 0 && (errno == EINTR || errno == EAGAIN)) return false;
  if (size <= 0) {
    say("the audio input has ended");
    input_ended_ = true;
    discarding_.reset();
    return false;
  }
  const Bytes held = Bytes{pcm}.first(partial_sample_.size() + size);
  const Bytes rest = held.last(held.size() % (sizeof(std::int16_t) * options_.input_channels));
  partial_sample_.assign(rest.begin(), rest.end());
  if (live_) live_->push(held.first(held.size() - rest.size()));
  return true;
}

void Voice::choose_among(std::span<const PayloadFormat> codecs) {
  const PayloadFormat chosen = codec_for(options_, codecs);
  if (std::exchange(codec_, chosen) != chosen) file_is_fresh_ = false;
}

void Voice::begin() {
  winding_up_ = false;
  if (file_ && !std::exchange(file_is_fresh_, false)) {
    file_ = open_audio_file(options_.file, codec_.format);
  }
  if (input_) live_.emplace(options_.input_rate, options_.input_channels, codec_.format);
  if (!file_ && !input_) say("there is nothing to say: give --input or --file");
  discarding_.reset();
}

void Voice::wind_up() {
  if (std::exchange(winding_up_, true) || !live_) return;
  read_input();
  live_->finish();
}

void Voice::end() {
  live_.reset();
  discard_input();
}

std::optional<Frame> Voice::next_frame() {
  std::optional<Payload> payload;
  if (file_ && !winding_up_) payload = file_->next();
  if (live_) {
    payload = live_->next();
    while (!payload && !winding_up_ && read_input()) payload = live_->next();
    if (!payload && input_ended_) {
      wind_up();
      payload = live_->next();
    }
  }
  if (payload) return frame_of(std::move(*payload), codec_);
  if (file_ || winding_up_) return std::nullopt;
  return Frame{.duration = look_again_after};
}

}  // namespace burst::ua
