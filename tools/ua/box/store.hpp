// What a PoC Box has stored, and the way to read it. StoreWriter puts it there.
#pragma once

#include <chrono>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "burst/bytes.hpp"

namespace SQLite {
class Database;
}

namespace burst::ua {

// A Media Lifetime outlasts the process, so the store keeps calendar time.
using WallTime = std::chrono::sys_time<std::chrono::microseconds>;

inline WallTime wall_time() {
  return std::chrono::floor<std::chrono::microseconds>(std::chrono::system_clock::now());
}

using ItemId = std::int64_t;  // From 1, and never used twice in a store.

enum class ItemKind : std::uint8_t { burst, message };

struct Sender {
  std::string uri;  // Empty if unknown.
  std::string name;
  std::optional<std::chrono::seconds> lifetime;  // The Media Lifetime of what it sends.
};

// As in SDP's rtpmap and fmtp.
struct StoredFormat {
  std::string encoding;  // Such as "PCMU" or "opus". Empty if unknown.
  unsigned clock_rate = 0;
  unsigned channels = 1;
  std::string fmtp;
};

// One talker's burst on one stream, or one message.
struct Item {
  ItemId id = 0;
  ItemKind kind = ItemKind::burst;
  std::string session;
  std::string stream;
  Sender sender;
  WallTime started;
  WallTime ended;         // When its last packet or piece arrived.
  bool complete = false;  // Not while it arrives, nor if a crash or a lack of room cut it short.
  std::uint64_t packets = 0;  // 0 for a message.
  std::uint64_t bytes = 0;

  StoredFormat format;  // Of a burst.

  std::string content_type;  // Of a message.
  std::string file_name;     // The sender's word. Never use it as a path.

  std::optional<WallTime> expires() const {
    if (!sender.lifetime) return std::nullopt;
    return started + *sender.lifetime;
  }
};

// A whole RTP packet, or a piece of a message.
struct Part {
  std::int64_t number = 0;  // Rises in order of arrival.
  WallTime arrived;
  std::vector<std::uint8_t> bytes;
};

// Reads a store, also while a box writes to it. Failures are std::runtime_error, worded for users.
class Store {
 public:
  // Never creates or changes the file.
  explicit Store(const std::filesystem::path& file);
  ~Store();

  // Oldest first. Neither shows what has expired by `now`.
  std::vector<Item> list(WallTime now) const;
  std::optional<Item> find(ItemId id, WallTime now) const;

  // Visits an item's parts in order of arrival, holding one at a time.
  void read(ItemId id, const std::function<void(const Part&)>& visit) const;
  // For a slow reader, which must not hold the file: the part that follows number `after`.
  std::optional<Part> next_part(ItemId id, std::int64_t after = 0) const;

 protected:
  Store(std::filesystem::path file, std::unique_ptr<SQLite::Database> database);

  std::filesystem::path file_;
  std::unique_ptr<SQLite::Database> database_;
};

}  // namespace burst::ua
