#include "tools/ua/handset/mailbox.hpp"

#include <fcntl.h>

#include <random>

#include "burst/start_error.hpp"
#include "tools/common/descriptor.hpp"
#include "tools/ua/say.hpp"

namespace burst::ua {
namespace {

constexpr std::size_t excerpt_size_max = 4'096;
constexpr std::size_t label_size_max = 100;

bool is_text(const IncomingMessage& message) {
  return message.file_name.empty() && message.content_type.starts_with("text/plain");
}

// What follows our number in a file's name. It has only letters, digits and "._-".
std::string label_of(const IncomingMessage& message) {
  std::string label = message.file_name.substr(message.file_name.find_last_of("/\\") + 1);
  if (label.empty()) return is_text(message) ? "message.txt" : "message.bin";
  if (label.size() > label_size_max) label.erase(0, label.size() - label_size_max);
  for (char& each : label) {
    if (!std::isalnum(static_cast<unsigned char>(each)) && each != '.' && each != '-') each = '_';
  }
  return label;
}

}  // namespace

Mailbox::Draft::~Draft() {
  if (file) std::fclose(file);
  if (!path.empty()) std::remove(path.c_str());
}

Mailbox::Mailbox(std::filesystem::path directory) : directory_{std::move(directory)} {
  if (directory_.empty()) return;
  std::error_code error;
  std::filesystem::create_directories(directory_, error);
  if (error || access(directory_.c_str(), R_OK | W_OK | X_OK) != 0) {
    throw StartError{"--inbox: {} is not a directory that can be written", directory_.string()};
  }
  for (const auto& entry : std::filesystem::directory_iterator{directory_}) {
    const unsigned long number = std::strtoul(entry.path().filename().c_str(), nullptr, 10);
    if (number <= UINT32_MAX) last_number_ = std::max(last_number_, number);
  }
}

bool Mailbox::add(const IncomingMessage& message, std::string_view bytes) {
  Draft& draft = drafts_[message.id];
  draft.excerpt += bytes.substr(0, excerpt_size_max - draft.excerpt.size());
  if (directory_.empty()) {
    if (!is_text(message)) say("refused a file from {}: --inbox DIR keeps them", message.sender);
    return is_text(message);
  }
  try {
    append(draft, bytes);
    return true;
  } catch (const std::system_error& error) {
    say("refused a message from {}: {}", message.sender, error.what());
    return false;
  }
}

void Mailbox::end(const IncomingMessage& message, bool is_complete) {
  Draft& draft = drafts_[message.id];
  if (!is_complete) say("a message from {} was not completed", message.sender);
  if (is_complete && is_text(message)) say("message from {}: {}", message.sender, draft.excerpt);
  try {
    if (is_complete && !directory_.empty()) {
      say("saved {} from {}", publish(draft, message).string(), message.sender);
    }
  } catch (const std::system_error& error) {
    say("could not save a message from {}: {}", message.sender, error.what());
  }
  drafts_.erase(message.id);
}

void Mailbox::append(Draft& draft, std::string_view bytes) {
  if (!draft.file) {
    const auto path = directory_ / fmt::format(".{:08x}.part", std::random_device{}());
    draft.file = std::fopen(path.c_str(), "wxe");
    if (!draft.file) tools::throw_errno("cannot create " + path.string());
    draft.path = path;
  }
  if (std::fwrite(bytes.data(), 1, bytes.size(), draft.file) != bytes.size() ||
      std::fflush(draft.file) != 0) {
    tools::throw_errno("cannot write to " + directory_.string());
  }
}

std::filesystem::path Mailbox::publish(Draft& draft, const IncomingMessage& message) {
  append(draft, "");  // An empty message has no file yet.
  while (true) {
    auto path = directory_ / fmt::format("{:04}-{}", ++last_number_, label_of(message));
    const char* const from = draft.path.c_str();
    // Some file systems have only one of these two ways to refuse a name that is taken.
    if (renameat2(AT_FDCWD, from, AT_FDCWD, path.c_str(), RENAME_NOREPLACE) == 0 ||
        (errno == EINVAL && link(from, path.c_str()) == 0)) {
      return path;
    }
    if (errno != EEXIST) tools::throw_errno("cannot create " + path.string());
  }
}

}  // namespace burst::ua
