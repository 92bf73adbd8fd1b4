// What a user agent sends and receives on a message stream.
#pragma once

#include <cstdint>
#include <filesystem>
#include <istream>
#include <memory>
#include <optional>
#include <string>

namespace burst::ua {

struct OutgoingMessage {
  std::string content_type;
  std::string file_name;  // Empty unless it is a file.
  std::uint64_t size = 0;
  std::unique_ptr<std::istream> body;  // Read a chunk at a time.
};

OutgoingMessage message_of(std::string body, std::string content_type = "text/plain",
                           std::string file_name = {});
// Its type goes by its extension. Throws std::runtime_error unless it is a readable regular file.
OutgoingMessage message_from_file(const std::filesystem::path& path);

struct SendOutcome {
  enum class Kind : std::uint8_t { accepted, refused, aborted, unreadable, cut_off };

  Kind kind;
  unsigned status = 0;  // Of a refusal.

  bool is_accepted() const { return kind == Kind::accepted; }
};

// Such as "refused with 413 (too large)".
std::string to_string(const SendOutcome& outcome);

// What became of a message after the switch had accepted it.
struct Delivery {
  bool is_known = false;  // Not if the connection broke before the final report.
  std::size_t reached = 0;
  std::size_t recipients = 0;
};

struct IncomingMessage {
  std::uint64_t id;    // Ours, and never used twice: the pieces of several messages may interleave.
  std::string sender;  // A URI.
  std::string content_type;
  std::string file_name;  // As the sender gave it, so never a path to write to. May be empty.
  std::optional<std::uint64_t> size;
};

}  // namespace burst::ua
