#include "tools/ua/box/store.hpp"

#include "tools/ua/box/store_format.hpp"

namespace burst::ua {
namespace {

constexpr const char* select_live_items =
    "SELECT * FROM items WHERE (expires_us IS NULL OR expires_us > :now)";
constexpr const char* select_parts =
    "SELECT number, arrived_us, bytes FROM parts WHERE item = ? AND number > ? ORDER BY number";

WallTime time_in(const SQLite::Column& column) {
  return WallTime{std::chrono::microseconds{column.getInt64()}};
}

Item item_in(const SQLite::Statement& row) {
  const auto text = [&](const char* name) { return row.getColumn(name).getString(); };
  const auto number = [&](const char* name) { return row.getColumn(name).getInt64(); };
  Item item{
      .id = number("id"),
      .kind = text("kind") == "burst" ? ItemKind::burst : ItemKind::message,
      .session = text("session"),
      .stream = text("stream"),
      .sender = {.uri = text("sender_uri"), .name = text("sender_name")},
      .started = time_in(row.getColumn("started_us")),
      .ended = time_in(row.getColumn("ended_us")),
      .complete = number("complete") != 0,
      .packets = static_cast<std::uint64_t>(number("packets")),
      .bytes = static_cast<std::uint64_t>(number("bytes")),
      .format = {.encoding = text("encoding"),
                 .clock_rate = static_cast<unsigned>(number("clock_rate")),
                 .channels = static_cast<unsigned>(number("channels")),
                 .fmtp = text("fmtp")},
      .content_type = text("content_type"),
      .file_name = text("file_name"),
  };
  if (!row.isColumnNull("lifetime_s")) item.sender.lifetime.emplace(number("lifetime_s"));
  return item;
}

Part part_in(const SQLite::Statement& row) {
  const SQLite::Column blob = row.getColumn(2);
  const auto* first = static_cast<const std::uint8_t*>(blob.getBlob());
  return {row.getColumn(0).getInt64(), time_in(row.getColumn(1)), {first, first + blob.getBytes()}};
}

}  // namespace

Store::Store(const std::filesystem::path& file)
    : Store{file, open_for_reading(file, box_store_format)} {}

Store::Store(std::filesystem::path file, std::unique_ptr<SQLite::Database> database)
    : file_{std::move(file)}, database_{std::move(database)} {}

Store::~Store() = default;

std::vector<Item> Store::list(WallTime now) const {
  return with_database_errors(file_, [&] {
    SQLite::Statement query{*database_, std::string{select_live_items} + " ORDER BY id"};
    query.bind(":now", now.time_since_epoch().count());
    std::vector<Item> items;
    while (query.executeStep()) items.push_back(item_in(query));
    return items;
  });
}

std::optional<Item> Store::find(ItemId id, WallTime now) const {
  return with_database_errors(file_, [&]() -> std::optional<Item> {
    SQLite::Statement query{*database_, std::string{select_live_items} + " AND id = :id"};
    query.bind(":now", now.time_since_epoch().count());
    query.bind(":id", id);
    if (!query.executeStep()) return std::nullopt;
    return item_in(query);
  });
}

void Store::read(ItemId id, const std::function<void(const Part&)>& visit) const {
  with_database_errors(file_, [&] {
    SQLite::Statement query{*database_, select_parts};
    query.bind(1, id);
    query.bind(2, 0);
    while (query.executeStep()) visit(part_in(query));
  });
}

std::optional<Part> Store::next_part(ItemId id, std::int64_t after) const {
  return with_database_errors(file_, [&]() -> std::optional<Part> {
    SQLite::Statement query{*database_, select_parts};
    query.bind(1, id);
    query.bind(2, after);
    if (!query.executeStep()) return std::nullopt;
    return part_in(query);
  });
}

}  // namespace burst::ua
