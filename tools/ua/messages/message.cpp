#include "tools/ua/messages/message.hpp"

#include <fmt/core.h>

#include <cerrno>
#include <fstream>
#include <sstream>

#include "control/msrp/syntax.hpp"

namespace burst::ua {
namespace {

std::string_view content_type_of(const std::filesystem::path& file) {
  constexpr std::pair<std::string_view, std::string_view> by_extension[] = {
      {".txt", "text/plain"},      {".csv", "text/csv"},          {".html", "text/html"},
      {".vcf", "text/vcard"},      {".gif", "image/gif"},         {".jpg", "image/jpeg"},
      {".jpeg", "image/jpeg"},     {".png", "image/png"},         {".amr", "audio/amr"},
      {".ogg", "audio/ogg"},       {".opus", "audio/ogg"},        {".wav", "audio/wav"},
      {".mp4", "video/mp4"},       {".json", "application/json"}, {".pdf", "application/pdf"},
      {".xml", "application/xml"}, {".zip", "application/zip"}};
  for (const auto& [extension, type] : by_extension) {
    if (msrp::equal_ignoring_case(file.extension().string(), extension)) return type;
  }
  return "application/octet-stream";
}

// RFC 4975 §10, as the relay uses the codes.
std::string_view meaning_of_refusal(unsigned status) {
  switch (status) {
    case 403: return " (no permission to send)";
    case 408: return " (too slow)";
    case 413: return " (too large)";
    case 415: return " (type not accepted)";
    case 481: return " (no such session)";
    case 506: return " (bound to another connection)";
    default: return "";
  }
}

}  // namespace

OutgoingMessage message_of(std::string body, std::string content_type, std::string file_name) {
  const std::uint64_t size = body.size();
  return {std::move(content_type), std::move(file_name), size,
          std::make_unique<std::istringstream>(std::move(body))};
}

OutgoingMessage message_from_file(const std::filesystem::path& path) {
  const auto unreadable = [&](std::string_view why) {
    return std::runtime_error{fmt::format("cannot send {}: {}", path.string(), why)};
  };
  std::error_code error;
  if (!std::filesystem::is_regular_file(path, error)) {
    throw unreadable(error ? error.message() : "not a regular file");
  }
  auto file = std::make_unique<std::ifstream>(path, std::ios::binary);
  if (!*file) throw unreadable(std::generic_category().message(errno));
  return {std::string{content_type_of(path)}, path.filename().string(),
          std::filesystem::file_size(path), std::move(file)};
}

std::string to_string(const SendOutcome& outcome) {
  switch (outcome.kind) {
    case SendOutcome::Kind::accepted: return "accepted";
    case SendOutcome::Kind::refused:
      return fmt::format("refused with {}{}", outcome.status, meaning_of_refusal(outcome.status));
    case SendOutcome::Kind::aborted: return "aborted";
    case SendOutcome::Kind::unreadable: return "aborted, as it could not be read to its end";
    case SendOutcome::Kind::cut_off: return "cut off from the relay";
  }
  return {};
}

}  // namespace burst::ua
