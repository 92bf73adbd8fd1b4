#include "tests/ua/audio_rig.hpp"
#include "tools/ua/audio/g711.hpp"
#include "tools/ua/audio/live_sink.hpp"
#include "tools/ua/audio/sound_file.hpp"

namespace burst::ua {
namespace {

class AudioSink : public AudioRig {
 protected:
  // One sample, which tells the packet.
  void hear(LiveSink& sink, std::uint8_t number, std::uint32_t ssrc = 1) const {
    EXPECT_TRUE(sink.write(rtp_with(0, 65'533 + number, number - 2, {number}, ssrc), formats));
  }

  Samples written() const {
    SoundFile file{path};
    Samples all;
    for (Samples block; !(block = file.read()).empty();) {
      all.insert(all.end(), block.begin(), block.end());
    }
    return all;
  }

  Octets numbers_written() const {
    Octets numbers;
    std::ranges::transform(written(), std::back_inserter(numbers), g711::to_mu_law);
    return numbers;
  }

  static constexpr std::uint8_t silence = 0xff;
  PayloadMap formats;
};

TEST_F(AudioSink, MendsOrderAndGivesUpOnWhatIsTooLate) {
  LiveSink sink{path};
  EXPECT_EQ(written(), Samples{});
  for (const int number : {1, 0, 3, 3, 2, 5, 6, 7, 8, 9, 10, 4, 12}) hear(sink, number);
  EXPECT_EQ(numbers_written(), (Octets{0, 1, 2, 3, silence, 5, 6, 7, 8, 9, 10}));
  sink.end_burst();
  EXPECT_EQ(numbers_written(), (Octets{0, 1, 2, 3, silence, 5, 6, 7, 8, 9, 10, silence, 12}));
}

TEST_F(AudioSink, JoinsBurstsAndTalkersWithoutAPause) {
  LiveSink sink{path};
  hear(sink, 50);
  hear(sink, 9, 2);
  sink.end_burst();
  hear(sink, 90, 2);
  EXPECT_FALSE(sink.write(rtp_with(13, 0, 0, {1}), formats));
  EXPECT_FALSE(sink.write(Octets{0x80}, formats));
  sink.end_burst();
  EXPECT_EQ(numbers_written(), (Octets{50, 9, 90}));
}

TEST_F(AudioSink, KeepsOneRateAcrossCodecs) {
  LiveSink sink{path, 16'000};
  for (const char* codec : {"pcma", "opus"}) {
    const auto [type, format] = parse_codec(codec);
    const Encoder encode = make_encoder(format);
    Samples samples(format.clock_rate / packets_per_second);
    for (std::uint32_t sequence = 0, time = 0; sequence < 25; ++sequence) {
      for (std::int16_t& sample : samples) sample = 32'767 * tone_at(time++, format.clock_rate);
      sink.write(rtp_with(type, sequence, time, encode(samples)), formats);
    }
  }
  sink.end_burst();
  const Samples heard = written();
  EXPECT_EQ(SoundFile{path}.sample_rate(), 16'000);
  ASSERT_NEAR(heard.size(), 16'000, 4);
  EXPECT_NEAR(tone_level_in(std::span{heard}.first(8'000), 16'000), tone_level, 0.05);
  EXPECT_NEAR(tone_level_in(std::span{heard}.last(8'000), 16'000), tone_level, 0.05);
}

TEST_F(AudioSink, StreamsToAPipe) {
  int ends[2];
  ASSERT_EQ(::pipe(ends), 0);
  LiveSink sink{"/dev/fd/" + std::to_string(ends[1])};
  for (const int number : {1, 2}) {
    hear(sink, number);
    sink.end_burst();
  }
  std::string stream(100, '\0');
  stream.resize(::read(ends[0], stream.data(), stream.size()));
  for (const int end : ends) ::close(end);
  write(stream);
  EXPECT_EQ(numbers_written(), (Octets{1, 2}));
}

TEST_F(AudioSink, ReportsAFailedWrite) {
  EXPECT_EQ(error_of([] { LiveSink{"/dev/full"}.end_burst(); }),
            "cannot write /dev/full: No space left on device");
}

}  // namespace
}  // namespace burst::ua
