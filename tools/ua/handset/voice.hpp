// What a handset says: a file from its start, or whatever a pipe brings while the key is down.
#pragma once

#include "tools/common/descriptor.hpp"
#include "tools/ua/agent/agent.hpp"
#include "tools/ua/audio/source.hpp"
#include "tools/ua/handset/handset.hpp"

namespace burst::ua {

class Voice {
 public:
  // Throws if the file or the pipe is unusable.
  Voice(Loop& loop, const TalkOptions& options);

  // Throws if the stream has no codec that will do.
  void choose_among(std::span<const PayloadFormat> codecs);
  void begin();
  // The frames end, after what has already been spoken into the pipe.
  void wind_up();
  void end();
  std::optional<Frame> next_frame();

 private:
  void open_input();
  void discard_input();
  // False if there was nothing to read.
  bool read_input();

  Loop& loop_;
  const TalkOptions& options_;
  PayloadFormat codec_;
  std::unique_ptr<PacketSource> file_;
  bool file_is_fresh_ = true;
  std::optional<tools::Descriptor> input_;
  std::optional<Watch> discarding_;
  std::optional<PcmSource> live_;
  std::vector<std::uint8_t> partial_sample_;  // Keeps our place among the channels and octets.
  bool input_ended_ = false;
  bool winding_up_ = false;
};

}  // namespace burst::ua
