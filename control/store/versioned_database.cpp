#include "control/store/versioned_database.hpp"

#include <SQLiteCpp/Transaction.h>
#include <fcntl.h>
#include <fmt/format.h>
#include <sqlite3.h>
#include <unistd.h>

#include <array>
#include <cerrno>

#include "burst/bytes.hpp"

namespace burst {
namespace {

namespace fs = std::filesystem;

constexpr int busy_timeout_ms = 5'000;

// The database header: sqlite.org/fileformat.html, section 1.3.
constexpr std::string_view sqlite_magic = "SQLite format 3";
constexpr std::size_t header_size = 100, user_version_offset = 60, application_id_offset = 68;

bool lacks_room(const SQLite::Exception& cause) {
  const int detail = cause.getExtendedErrorCode();
  return cause.getErrorCode() == SQLITE_FULL || detail == SQLITE_IOERR_SHMSIZE ||
         detail == SQLITE_IOERR_SHMOPEN || detail == SQLITE_IOERR_WRITE;
}

std::string explain(const fs::path& file, const SQLite::Exception& cause) {
  const int code = cause.getErrorCode();
  const int detail = cause.getExtendedErrorCode();
  if (code == SQLITE_CORRUPT || code == SQLITE_NOTADB) {
    return fmt::format("{} is damaged: {}", file.string(), cause.what());
  }
  if (code == SQLITE_FULL || detail == SQLITE_IOERR_SHMSIZE) {
    return fmt::format("cannot write {}: the disk is full", file.string());
  }
  if (detail == SQLITE_IOERR_WRITE) {
    return fmt::format("cannot write {}: the disk is full or failing, or the file is at its limit",
                       file.string());
  }
  return fmt::format("cannot use {}: {}", file.string(), cause.what());
}

[[noreturn]] void refuse_to_open(const fs::path& file, std::error_code why) {
  throw DatabaseError{fmt::format("cannot open {}: {}", file.string(), why.message())};
}

std::uintmax_t size_of_database(const fs::path& file) {
  std::error_code why;
  const auto size = fs::file_size(file, why);
  if (why) refuse_to_open(file, why);
  return size;
}

bool has_logged_commits(const fs::path& file) {
  std::error_code missing;
  const auto size = fs::file_size(fs::canonical(file, missing) += "-wal", missing);
  return !missing && size > 0;
}

// As a URI, so that no file name, such as ":memory:", means anything special.
std::unique_ptr<SQLite::Database> connect_to(const fs::path& file, int flags,
                                             std::string_view query = {}) {
  std::string uri = "file://";
  for (const char c : fs::absolute(file).string()) {
    uri += c == '%' || c == '?' || c == '#' ? fmt::format("%{:02x}", int{c}) : std::string{c};
  }
  return std::make_unique<SQLite::Database>(uri.append(query), flags | SQLite::OPEN_URI,
                                            busy_timeout_ms);
}

void check_version(const fs::path& file, const DatabaseFormat& format, std::int32_t version) {
  if (version == format.version) return;
  throw DatabaseError{fmt::format(
      "{} has format version {}, which is {} than this program's version {}", file.string(),
      version, version > format.version ? "newer" : "older", format.version)};
}

// Any SQL could recover, lock or add files beside a database that is not ours. The read goes
// through SQLite's descriptor because closing one of our own would drop this process's locks.
void check_header(SQLite::Database& database, const fs::path& file, const DatabaseFormat& format) {
  sqlite3_file* raw = nullptr;
  database.check(sqlite3_file_control(database.getHandle(), "main", SQLITE_FCNTL_FILE_POINTER,
                                      static_cast<void*>(&raw)));
  std::array<std::uint8_t, header_size> header{};
  const auto field = [&](std::size_t offset) {
    return static_cast<std::int32_t>(load_be32(&header.at(offset)));
  };
  if (raw->pMethods->xRead(raw, header.data(), header_size, 0) != SQLITE_OK ||
      !as_text(header).starts_with(sqlite_magic) ||
      field(application_id_offset) != format.application_id) {
    throw DatabaseError{fmt::format("{} is not a {}", file.string(), format.name)};
  }
  check_version(file, format, field(user_version_offset));
}

void check_content(SQLite::Database& database, const fs::path& file, const DatabaseFormat& format) {
  // The log may hold a later header than the file.
  check_version(file, format, database.execAndGet("PRAGMA user_version").getInt());
  const std::string verdict = database.execAndGet("PRAGMA quick_check(1)").getString();
  if (verdict == "ok") return;
  const std::string last_line = verdict.substr(verdict.rfind('\n') + 1);
  throw DatabaseError{fmt::format("{} is damaged: {}", file.string(), last_line)};
}

void checkpoint_on_close(SQLite::Database& database, bool on) {
  database.check(
      sqlite3_db_config(database.getHandle(), SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, !on, nullptr));
}

// What we store is private. SQLite gives its other files the mode of this one.
void create_if_missing(const fs::path& file) {
  const int descriptor = ::open(file.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
  if (descriptor >= 0) {
    ::close(descriptor);
  } else if (errno != EEXIST) {
    refuse_to_open(file, {errno, std::generic_category()});
  }
}

// Before WAL is on, so that the header in the file itself always says whose it is.
void fill_if_empty(SQLite::Database& database, const DatabaseFormat& format) {
  if (database.execAndGet("PRAGMA page_count").getInt64() != 0) return;
  SQLite::Transaction transaction{database, SQLite::TransactionBehavior::IMMEDIATE};
  if (database.execAndGet("PRAGMA application_id").getInt() != 0) return;  // Another was faster.
  database.exec(fmt::format("PRAGMA application_id = {}; PRAGMA user_version = {}; {}",
                            format.application_id, format.version, format.schema));
  transaction.commit();
}

}  // namespace

DatabaseError::DatabaseError(const fs::path& file, const SQLite::Exception& cause)
    : runtime_error{explain(file, cause)}, is_lack_of_room{lacks_room(cause)} {}

std::unique_ptr<SQLite::Database> open_for_writing(
    const fs::path& file, const DatabaseFormat& format,
    const std::function<void(SQLite::Database&)>& inspect) {
  return with_database_errors(file, [&] {
    create_if_missing(file);
    const bool empty = size_of_database(file) == 0;
    auto database = connect_to(file, SQLite::OPEN_READWRITE);
    if (!empty) check_header(*database, file, format);
    checkpoint_on_close(*database, !has_logged_commits(file));
    fill_if_empty(*database, format);
    check_content(*database, file, format);
    if (inspect) inspect(*database);
    checkpoint_on_close(*database, true);
    if (sqlite3_db_readonly(database->getHandle(), "main") != 0) {
      refuse_to_open(file, std::make_error_code(std::errc::permission_denied));
    }
    database->exec("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA foreign_keys = 1");
    return database;
  });
}

std::unique_ptr<SQLite::Database> open_for_reading(const fs::path& file,
                                                   const DatabaseFormat& format) {
  const auto open_checked = [&](std::string_view query) {
    auto database = connect_to(file, SQLite::OPEN_READONLY, query);
    check_header(*database, file, format);
    check_content(*database, file, format);
    return database;
  };
  size_of_database(file);  // For its errors, which say more than SQLite's.
  return with_database_errors(file, [&] {
    try {
      return open_checked("");
    } catch (const SQLite::Exception& cause) {
      // A full or read-only disk cannot take the log's index. Without a log we need none.
      const int code = cause.getErrorCode();
      const bool no_index =
          code == SQLITE_CANTOPEN || code == SQLITE_READONLY || code == SQLITE_IOERR;
      if (!no_index || has_logged_commits(file)) throw;
      return open_checked("?immutable=1");
    }
  });
}

}  // namespace burst
