#include "tools/ua/recordings/listing.hpp"

#include <fmt/chrono.h>

#include <nlohmann/json.hpp>

#include "tools/common/table.hpp"

namespace burst::ua {
namespace {

std::string utc_text(WallTime time) {
  const auto second = std::chrono::floor<std::chrono::seconds>(time);
  return fmt::format("{:%FT%T}Z", fmt::gmtime(second.time_since_epoch().count()));
}

double seconds_of(const Item& item) {
  return std::chrono::duration<double>{item.ended - item.started}.count();
}

const char* kind_of(const Item& item) { return item.kind == ItemKind::burst ? "burst" : "message"; }

std::string content_of(const Item& item) {
  std::string text = item.kind == ItemKind::burst ? item.format.encoding : item.content_type;
  if (text.empty()) text = "unknown";
  if (!item.file_name.empty()) text += fmt::format(" \"{}\"", item.file_name);
  return item.complete ? text : text + " (incomplete)";
}

std::string talker_of(const Sender& sender) {
  if (sender.uri.empty()) return sender.name.empty() ? "unknown" : sender.name;
  return sender.name.empty() ? sender.uri : fmt::format("{} <{}>", sender.name, sender.uri);
}

}  // namespace

std::string listing_as_table(const std::vector<Item>& items) {
  tools::Table table{"ID",      "STARTED", "SECONDS", "PACKETS", "BYTES",
                     "EXPIRES", "SESSION", "TALKER",  "CONTENT"};
  for (const Item& item : items) {
    table.add({std::to_string(item.id), utc_text(item.started),
               fmt::format("{:.1f}", seconds_of(item)), std::to_string(item.packets),
               std::to_string(item.bytes), item.expires() ? utc_text(*item.expires()) : "never",
               item.session, talker_of(item.sender), content_of(item)});
  }
  return table.text();
}

std::string listing_as_json(const std::vector<Item>& items) {
  using Document = nlohmann::ordered_json;
  const auto or_null = [](const std::string& text) {
    return text.empty() ? Document{} : Document(text);
  };
  Document list = Document::array();
  for (const Item& item : items) {
    Document& entry = list.emplace_back();
    entry["id"] = item.id;
    entry["kind"] = kind_of(item);
    entry["session"] = item.session;
    entry["stream"] = item.stream;
    entry["talker"] = item.sender.uri;
    entry["name"] = item.sender.name;
    entry["started"] = utc_text(item.started);
    entry["expires"] = or_null(item.expires() ? utc_text(*item.expires()) : "");
    entry["duration_s"] = seconds_of(item);
    entry["packets"] = item.packets;
    entry["bytes"] = item.bytes;
    entry["complete"] = item.complete;
    entry["codec"] = or_null(item.format.encoding);
    entry["content_type"] = or_null(item.content_type);
    entry["file_name"] = or_null(item.file_name);
  }
  // What senders call themselves need not be UTF-8.
  return list.dump(2, ' ', false, Document::error_handler_t::replace) + '\n';
}

}  // namespace burst::ua
