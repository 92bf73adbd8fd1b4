#include "tools/ua/box/store_writer.hpp"

#include <SQLiteCpp/Transaction.h>
#include <SQLiteCpp/VariadicBind.h>

#include "tools/ua/box/store_format.hpp"

namespace burst::ua {
namespace {

std::int64_t as_column(WallTime time) { return time.time_since_epoch().count(); }

// Writes what never changes; update_item() does the rest.
ItemId insert_item(SQLite::Database& database, const Item& item) {
  SQLite::Statement insert{database, R"(
      INSERT INTO items (kind, session, stream, started_us, encoding, clock_rate, channels, fmtp,
                         content_type, file_name,
                         sender_uri, sender_name, ended_us, complete, packets, bytes)
      VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, '', '', 0, 0, 0, 0))"};
  SQLite::bind(insert, item.kind == ItemKind::burst ? "burst" : "message", item.session,
               item.stream, as_column(item.started), item.format.encoding, item.format.clock_rate,
               item.format.channels, item.format.fmtp, item.content_type, item.file_name);
  insert.exec();
  return database.getLastInsertRowid();
}

bool update_item(SQLite::Database& database, const Item& item) {
  SQLite::Statement update{database, R"(
      UPDATE items SET sender_uri = ?2, sender_name = ?3, ended_us = ?4, complete = ?5,
                       packets = ?6, bytes = ?7, lifetime_s = ?8
      WHERE id = ?1)"};
  SQLite::bind(update, item.id, item.sender.uri, item.sender.name, as_column(item.ended),
               int{item.complete}, static_cast<std::int64_t>(item.packets),
               static_cast<std::int64_t>(item.bytes));
  if (item.sender.lifetime) update.bind(8, item.sender.lifetime->count());
  return update.exec() == 1;
}

void insert_parts(SQLite::Database& database, ItemId id, std::span<const Part> parts) {
  SQLite::Statement insert{database,
                           "INSERT INTO parts (item, arrived_us, bytes) VALUES (?, ?, ?)"};
  for (const Part& part : parts) {
    if (part.bytes.empty()) continue;
    SQLite::bind(insert, id, as_column(part.arrived));
    insert.bindNoCopy(3, part.bytes.data(), static_cast<int>(part.bytes.size()));
    insert.exec();
    insert.reset();
  }
}

// Until then the file and its log still hold what was erased. It gives way to any reader, since
// waiting would hold up the recording.
void empty_log(SQLite::Database& database) {
  const int patience_ms = database.execAndGet("PRAGMA busy_timeout").getInt();
  database.setBusyTimeout(0);
  database.tryExec("PRAGMA wal_checkpoint(TRUNCATE)");
  database.setBusyTimeout(patience_ms);
}

Item extended(Item item, std::span<const Part> parts) {
  for (const Part& part : parts) item.bytes += part.bytes.size();
  if (item.kind == ItemKind::burst) item.packets += parts.size();
  item.ended = std::max(item.started, parts.empty() ? item.ended : parts.back().arrived);
  return item;
}

}  // namespace

StoreWriter::StoreWriter(const std::filesystem::path& file, std::uint64_t quota)
    : Store{file, open_for_writing(file, box_store_format)}, quota_{quota} {
  // The log is outside the quota, so keep it near 1 MiB. Expired media is overwritten.
  with_database_errors(file_, [&] {
    database_->exec(
        "PRAGMA wal_autocheckpoint = 256; PRAGMA journal_size_limit = 1048576;"
        "PRAGMA secure_delete = ON");
  });
}

Saved StoreWriter::save(Item& item, std::span<const Part> parts) {
  return with_database_errors(file_, [&] {
    SQLite::Transaction transaction{*database_, SQLite::TransactionBehavior::IMMEDIATE};
    const bool grows = item.id == 0 || !parts.empty();
    Item saved = extended(item, parts);
    if (saved.id == 0) saved.id = insert_item(*database_, saved);
    if (!update_item(*database_, saved)) return Saved::purged;
    insert_parts(*database_, saved.id, parts);
    if (grows && bytes_in_use() > quota_) return Saved::over_quota;
    transaction.commit();
    item = std::move(saved);
    return Saved::yes;
  });
}

int StoreWriter::purge(WallTime now) {
  return with_database_errors(file_, [&] {
    SQLite::Statement erase{*database_, "DELETE FROM items WHERE expires_us <= ?"};
    erase.bind(1, as_column(now));
    const int count = erase.exec();
    if (count > 0) empty_log(*database_);
    return count;
  });
}

std::uint64_t StoreWriter::bytes_in_use() const {
  const auto pragma = [&](const char* query) {
    return static_cast<std::uint64_t>(database_->execAndGet(query).getInt64());
  };
  return (pragma("PRAGMA page_count") - pragma("PRAGMA freelist_count")) *
         pragma("PRAGMA page_size");
}

}  // namespace burst::ua
