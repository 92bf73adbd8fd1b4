// Shows the messages that arrive, and keeps them in a directory.
#pragma once

#include <cstdio>
#include <map>

#include "tools/ua/messages/message.hpp"

namespace burst::ua {

class Mailbox {
 public:
  // Without a directory, text is shown and files are refused.
  explicit Mailbox(std::filesystem::path directory);

  // False if the message cannot be kept.
  bool add(const IncomingMessage& message, std::string_view bytes);
  void end(const IncomingMessage& message, bool is_complete);

 private:
  // A hidden file, until the message is whole.
  struct Draft {
    Draft() = default;
    Draft(const Draft&) = delete;
    ~Draft();

    std::string excerpt;
    std::filesystem::path path;
    std::FILE* file = nullptr;
  };

  void append(Draft& draft, std::string_view bytes);
  std::filesystem::path publish(Draft& draft, const IncomingMessage& message);

  std::filesystem::path directory_;
  std::map<std::uint64_t, Draft> drafts_;
  unsigned long last_number_ = 0;
};

}  // namespace burst::ua
