#include <sndfile.h>

#include "tests/ua/audio_rig.hpp"
#include "tools/ua/audio/ogg_opus.hpp"

namespace burst::ua {
namespace {

using testing::HasSubstr;

class AudioSource : public AudioRig {
 protected:
  // Half a second, which is 25 packets.
  void write_tone(int format, int rate, int channels) const {
    SF_INFO info{.samplerate = rate, .channels = channels, .format = format};
    SNDFILE* file = sf_open(path.c_str(), SFM_WRITE, &info);
    ASSERT_TRUE(file) << sf_strerror(nullptr);
    for (int n = 0; n < rate / 2; ++n) {
      sf_writef_double(file, std::vector(channels, tone_at(n, rate)).data(), 1);
    }
    sf_close(file);
  }

  void expect_tone(const char* codec = "pcmu", double packets_over = 0) const {
    const Format format = parse_codec(codec).format;
    const Decoder decode = make_decoder(format);
    const auto payloads = read_audio_file(path, format);
    ASSERT_NEAR(payloads.size(), 25, packets_over);
    Samples heard;
    for (const Payload& payload : payloads) {
      const Samples samples = decode(payload.bytes);
      EXPECT_EQ(samples.size(), payload.duration);
      heard.insert(heard.end(), samples.begin(), samples.end());
    }
    EXPECT_NEAR(tone_level_in(heard, format.clock_rate), tone_level, 0.12);
  }

  std::string refusal() const {
    return error_of([&] { open_audio_file(path, parse_rtpmap("PCMU")); });
  }
};

TEST_F(AudioSource, ReadsWavOfAnyCommonKind) {
  const std::array<int, 3> cases[] = {
      {SF_FORMAT_WAV | SF_FORMAT_PCM_U8, 11'025, 1},
      {SF_FORMAT_WAV | SF_FORMAT_PCM_16, 44'100, 2},
      {SF_FORMAT_WAVEX | SF_FORMAT_PCM_24, 48'000, 6},
      {SF_FORMAT_WAV | SF_FORMAT_PCM_32, 96'000, 1},
      {SF_FORMAT_WAVEX | SF_FORMAT_FLOAT, 22'050, 2},
      {SF_FORMAT_WAV | SF_FORMAT_DOUBLE, 16'000, 1},
      {SF_FORMAT_WAV | SF_FORMAT_ALAW, 8'000, 1},
      {SF_FORMAT_WAV | SF_FORMAT_ULAW, 8'000, 2},
      {SF_FORMAT_RF64 | SF_FORMAT_PCM_16, 192'000, 1},
  };
  for (const auto& [format, rate, channels] : cases) {
    SCOPED_TRACE(testing::Message{} << rate << " Hz, " << channels << " channels");
    write_tone(format, rate, channels);
    expect_tone("pcmu", 1);
  }
}

TEST_F(AudioSource, EncodesEveryCodec) {
  write_tone(SF_FORMAT_WAV | SF_FORMAT_PCM_16, 16'000, 1);
  for (const char* codec : {"pcmu", "pcma", "opus", "amr", "amr-wb;octet-align=1"}) {
    SCOPED_TRACE(codec);
    expect_tone(codec);
  }
}

TEST_F(AudioSource, ReadsStreamedHeadersAndSkipsOtherChunks) {
  write_tone(SF_FORMAT_WAV | SF_FORMAT_PCM_16, 8'000, 2);
  std::string wav = read();
  wav.insert(wav.find("data"), std::string{"note\3\0\0\0odd\0", 12});
  write(wav);
  expect_tone();
  for (const char filler : {'\0', '\x7f', '\xff'}) {
    SCOPED_TRACE(+filler);
    write(wav.replace(4, 4, 4, filler).replace(wav.find("data") + 4, 4, 4, filler));
    expect_tone();
  }
}

TEST_F(AudioSource, PassesOggOpusThroughOrDecodesIt) {
  write_tone(SF_FORMAT_OGG | SF_FORMAT_OPUS, 48'000, 2);
  expect_tone("pcma", 1);
  const std::string ogg = read();
  const auto payloads = read_audio_file(path, parse_rtpmap("opus"));
  for (const Payload& payload : payloads) {
    EXPECT_THAT(ogg, HasSubstr(std::string{as_text(payload.bytes)}));
  }

  write(ogg + std::string{as_text(to_ogg_opus(payloads))});
  EXPECT_EQ(read_audio_file(path, parse_rtpmap("opus")).size(), 2 * payloads.size());

  write_tone(SF_FORMAT_OGG | SF_FORMAT_OPUS, 48'000, 3);
  expect_tone("opus", 1);
}

TEST_F(AudioSource, SaysWhatIsWrongWithAFile) {
  EXPECT_THAT(refusal(), HasSubstr("No such file"));
  for (const char* text : {"", "RIFF", "These are words, and not a sound."}) {
    write(text);
    EXPECT_THAT(refusal(), HasSubstr("as WAV or Ogg Opus"));
  }
  write_tone(SF_FORMAT_WAV | SF_FORMAT_PCM_16, 8'000, 1);
  write(read().substr(0, 44));
  EXPECT_THAT(refusal(), HasSubstr("holds no audio"));
  write_tone(SF_FORMAT_WAV | SF_FORMAT_PCM_16, 10, 1);
  EXPECT_THAT(refusal(), HasSubstr("10 Hz"));
  write_tone(SF_FORMAT_OGG | SF_FORMAT_OPUS, 48'000, 1);
  std::string ogg = read();
  ogg[ogg.size() - 100] ^= 1;
  write(ogg);
  EXPECT_THAT(refusal(), HasSubstr("is damaged"));
}

TEST_F(AudioSource, TakesPcmCutAnywhereAndPadsItsEnd) {
  PcmSource source{8'000, 2, parse_rtpmap("PCMU")};
  for (int frame = 0; frame < 161; ++frame) {
    source.push(Octets{0x00, 0x20, 0x00});
    source.push(Octets{0x00});
  }
  constexpr std::uint8_t level_4096 = 0xaf, silence = 0xff;
  EXPECT_EQ(source.next().value().bytes, Octets(160, level_4096));
  EXPECT_FALSE(source.next());
  source.finish();
  Octets last(160, silence);
  last[0] = level_4096;
  EXPECT_EQ(source.next().value().bytes, last);
  EXPECT_FALSE(source.next());
}

}  // namespace
}  // namespace burst::ua
