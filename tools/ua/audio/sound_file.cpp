#include "tools/ua/audio/sound_file.hpp"

#include <sndfile.h>

#include <array>
#include <fstream>
#include <numeric>
#include <optional>

#include "tools/ua/audio/error.hpp"
#include "tools/ua/audio/resampler.hpp"

namespace burst::ua {
namespace {

// A recorder that streams or crashes leaves 0 as the size of the data chunk. If so, this is where
// the samples start.
std::optional<sf_count_t> start_of_unsized_data(const std::filesystem::path& path) {
  constexpr std::streamoff riff_header_size = 12;
  std::ifstream file{path, std::ios::binary};
  std::array<char, 8> chunk{};
  const auto read_chunk = [&] { return file.read(chunk.data(), chunk.size()).good(); };
  const auto is = [&](std::string_view id) { return id == std::string_view{chunk.data(), 4}; };

  if (!read_chunk() || !is("RIFF")) return std::nullopt;
  for (file.seekg(riff_header_size); read_chunk();) {
    const std::streamoff size = load<std::uint32_t>(reinterpret_cast<std::uint8_t*>(&chunk[4]));
    if (is("data")) {
      const sf_count_t start = file.tellg();
      if (size != 0 || !read_chunk() || is("LIST") || is("id3 ")) break;
      return start;
    }
    file.seekg(size + size % 2, std::ios::cur);
  }
  return std::nullopt;
}

}  // namespace

SoundFile::SoundFile(const std::filesystem::path& path) : path_{path}, file_{nullptr, sf_close} {
  SF_INFO info{};
  const auto open = [&] {
    file_.reset(sf_open(path.c_str(), SFM_READ, &info));
    if (!file_) {
      throw AudioError{"cannot read {} as WAV or Ogg Opus: {}", path.string(),
                       sf_strerror(nullptr)};
    }
  };
  open();
  if (auto start = info.seekable ? start_of_unsized_data(path) : std::nullopt) {
    info.format = SF_FORMAT_RAW | SF_ENDIAN_LITTLE | (info.format & SF_FORMAT_SUBMASK);
    open();
    sf_command(file_.get(), SFC_SET_RAW_START_OFFSET, &*start, sizeof *start);
    sf_seek(file_.get(), 0, SEEK_SET);
  }
  sample_rate_ = info.samplerate;
  channels_ = info.channels;
}

Samples SoundFile::read() {
  constexpr std::size_t block_frames = 2'048;
  std::vector<float> levels(block_frames * channels_);
  Samples mono(sf_readf_float(file_.get(), levels.data(), block_frames));
  if (sf_error(file_.get()) != SF_ERR_NO_ERROR) {
    throw AudioError{"cannot read {}: {}", path_.string(), sf_strerror(file_.get())};
  }
  auto frame = levels.begin();
  for (std::int16_t& sample : mono) {
    sample = to_sample(std::accumulate(frame, frame + channels_, 0.f) / channels_);
    frame += channels_;
  }
  return mono;
}

}  // namespace burst::ua
