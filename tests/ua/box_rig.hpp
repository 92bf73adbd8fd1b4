#pragma once

#include <gtest/gtest.h>
#include <unistd.h>

#include "tools/ua/box/store_writer.hpp"

namespace burst::ua {

// A directory for a store, and a virtual clock.
class BoxRig : public testing::Test {
 protected:
  BoxRig() { std::filesystem::create_directory(directory); }
  ~BoxRig() override { std::filesystem::remove_all(directory); }

  static std::vector<std::uint8_t> rtp(std::uint32_t ssrc, std::uint16_t sequence) {
    std::vector<std::uint8_t> packet(172, static_cast<std::uint8_t>(sequence));
    store_be16(packet.data(), 0x8000);
    store_be16(&packet[2], sequence);
    store_be32(&packet[4], 160U * sequence);
    store_be32(&packet[8], ssrc);
    return packet;
  }

  const std::filesystem::path directory =
      testing::TempDir() + "box-test-" + std::to_string(getpid());
  const std::filesystem::path file = directory / "box 100%?.db";
  WallTime now{std::chrono::seconds{1'800'000'000}};
};

}  // namespace burst::ua
