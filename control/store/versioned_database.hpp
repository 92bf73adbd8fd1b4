// Opens a SQLite file only if it is ours, of a format we know, and whole.
#pragma once

#include <SQLiteCpp/Database.h>

#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <stdexcept>
#include <string_view>

namespace burst {

struct DatabaseFormat {
  std::string_view name;  // For errors: "FILE is not a NAME".
  std::int32_t application_id;
  std::int32_t version;
  const char* schema;  // SQL that fills a new file.
};

// Names the file and the cause, in words for users.
class DatabaseError : public std::runtime_error {
 public:
  using runtime_error::runtime_error;
  DatabaseError(const std::filesystem::path& file, const SQLite::Exception& cause);

  bool is_lack_of_room = false;
};

// Both throw DatabaseError, and leave a file that they refuse as it was.

// Creates a missing or empty file. A commit is on the disk when it returns, and readers go on
// meanwhile (WAL). `inspect` may still refuse the file, by throwing.
std::unique_ptr<SQLite::Database> open_for_writing(
    const std::filesystem::path& file, const DatabaseFormat& format,
    const std::function<void(SQLite::Database&)>& inspect = {});
std::unique_ptr<SQLite::Database> open_for_reading(const std::filesystem::path& file,
                                                   const DatabaseFormat& format);

// Runs `work`, and rewords what SQLite throws.
template <class Work>
auto with_database_errors(const std::filesystem::path& file, Work work) {
  try {
    return work();
  } catch (const SQLite::Exception& cause) {
    throw DatabaseError{file, cause};
  }
}

}  // namespace burst
