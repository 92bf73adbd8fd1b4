#include "control/store/sqlite_store.hpp"

#include <SQLiteCpp/Statement.h>
#include <SQLiteCpp/Transaction.h>
#include <fcntl.h>
#include <sqlite3.h>
#include <sys/file.h>
#include <tbb/concurrent_queue.h>
#include <unistd.h>
#include <zlib.h>

#include <thread>
#include <unordered_map>

#include "control/store/vacated_ports.hpp"
#include "control/store/versioned_database.hpp"

namespace burst::control {
namespace {

constexpr DatabaseFormat state_format{"Burstline state file", 0x4253'5453, 1, R"(
  CREATE TABLE node (life INTEGER NOT NULL);
  INSERT INTO node VALUES (0);
  CREATE TABLE records (
    id INTEGER PRIMARY KEY, session TEXT NOT NULL, body BLOB NOT NULL, checksum INTEGER NOT NULL);
  CREATE INDEX records_by_session ON records (session);
)"};

// Made when it is first needed, so a file may lack it, and a release that does not know it can
// still open the file.
constexpr const char* quarantine_schema = R"(
  CREATE TABLE IF NOT EXISTS quarantine (ends INTEGER NOT NULL, ports BLOB NOT NULL);
  CREATE INDEX IF NOT EXISTS quarantine_by_end ON quarantine (ends);
)";

// SQLite checks its trees, but not what is in them.
std::int64_t checksum_of(std::string_view session, std::string_view body) {
  const auto add = [](uLong sum, std::string_view text) {
    return crc32_z(sum, reinterpret_cast<const Bytef*>(text.data()), text.size());
  };
  return static_cast<std::int64_t>(add(add(0, session), body));
}

StoredState read_state(SQLite::Database& database, const std::string& path) {
  StoredState state{database.execAndGet("SELECT life FROM node").getUInt() + 1};
  std::unordered_map<std::string, std::size_t> places;
  SQLite::Statement rows{database, "SELECT session, body, checksum FROM records ORDER BY id"};
  while (rows.executeStep()) {
    std::string name = rows.getColumn(0).getString();
    std::string body = rows.getColumn(1).getString();
    if (checksum_of(name, body) != rows.getColumn(2).getInt64()) {
      throw DatabaseError{fmt::format("{} is damaged: a record has the wrong checksum", path)};
    }
    const auto [place, is_new] = places.try_emplace(name, state.sessions.size());
    if (is_new) state.sessions.push_back({std::move(name)});
    state.sessions[place->second].records.push_back(std::move(body));
  }
  if (!database.tableExists("quarantine")) return state;
  SQLite::Statement vacated{database, "SELECT ports FROM quarantine WHERE ends >= ?"};
  vacated.bind(1, unix_seconds());
  while (vacated.executeStep()) {
    decode_vacated_ports(vacated.getColumn(0).getString(), state.vacated_ports);
  }
  return state;
}

// Keeps a second relay out, and lets a backup in. It must outlast the database, because closing
// any descriptor of the file drops SQLite's own locks.
class SoleUse {
 public:
  SoleUse() = default;
  SoleUse(const SoleUse&) = delete;
  ~SoleUse() { close(descriptor_); }

  void claim(const std::string& path) {
    if (descriptor_ >= 0) return;
    descriptor_ = open(path.c_str(), O_RDONLY | O_CLOEXEC);
    if (flock(descriptor_, LOCK_EX | LOCK_NB) == 0) return;
    throw DatabaseError{fmt::format("{} is in use by another relay", path)};
  }

 private:
  int descriptor_ = -1;
};

}  // namespace

class SqliteStore::Writer {
 public:
  struct Job {
    StoreWrite write;
    Done done;  // Empty ends the thread.
  };

  Writer(std::string path, Post post) : path_{std::move(path)}, post_{std::move(post)} {
    const auto read = [&](SQLite::Database& database) {
      sole_use_.claim(path_);
      state = read_state(database, path_);
    };
    try {
      database_ = open_for_writing(path_, state_format, read);
    } catch (const DatabaseError& error) {
      // SQLite needs room for its log, but the calls need none. Each commit tries again.
      if (!error.is_lack_of_room) throw;
      with_database_errors(path_, [&] { read(*open_for_reading(path_, state_format)); });
    }
    unsaved_life_ = state.life;
    commit({});
    thread_ = std::jthread{[this] { run(); }};
  }
  Writer(const Writer&) = delete;
  ~Writer() { jobs.push({}); }

  StoredState state;
  tbb::concurrent_bounded_queue<Job> jobs;

 private:
  void run() {
    for (Job job; jobs.pop(job), job.done;) {
      std::vector<Job> batch;
      do {
        if (!job.done) return;
        batch.push_back(std::move(job));
      } while (jobs.try_pop(job));
      auto failure = commit(batch);
      // What the callbacks hold is the control thread's to destroy, so nothing of them stays here.
      post_([batch = std::move(batch), failure = std::move(failure)] {
        for (const Job& each : batch) each.done(failure);
      });
    }
  }

  std::optional<WriteFailure> commit(const std::vector<Job>& batch) {
    try {
      if (!database_) database_ = open_for_writing(path_, state_format);
      SQLite::Transaction transaction{*database_, SQLite::TransactionBehavior::IMMEDIATE};
      if (unsaved_life_) database_->exec(fmt::format("UPDATE node SET life = {}", *unsaved_life_));
      SQLite::Statement erase{*database_, "DELETE FROM records WHERE session = ?"};
      SQLite::Statement insert{*database_, "INSERT INTO records VALUES (NULL, ?, ?, ?)"};
      for (const Job& job : batch) execute(job.write, erase, insert);
      keep_vacated_ports(batch);
      transaction.commit();
      unsaved_life_.reset();
      return std::nullopt;
    } catch (const SQLite::Exception& cause) {
      return WriteFailure{{Status::unavailable, "{}", DatabaseError{path_, cause}.what()},
                          cause.getErrorCode() != SQLITE_FULL};
    } catch (const DatabaseError& error) {
      return WriteFailure{{Status::unavailable, "{}", error.what()}, false};
    }
  }

  void keep_vacated_ports(const std::vector<Job>& batch) {
    std::vector<std::uint64_t> keys;
    for (const Job& job : batch) {
      keys.insert(keys.end(), job.write.vacated_ports.begin(), job.write.vacated_ports.end());
    }
    if (keys.empty()) return;
    const std::int64_t now = unix_seconds();
    database_->exec(
        fmt::format("{} DELETE FROM quarantine WHERE ends < {}", quarantine_schema, now));
    const std::string ports = encode_vacated_ports(keys);
    SQLite::Statement insert{*database_, "INSERT INTO quarantine VALUES (?, ?)"};
    insert.bind(1, now + batch.front().write.quarantine.count());
    insert.bindNoCopy(2, ports.data(), static_cast<int>(ports.size()));
    insert.exec();
  }

  static void execute(const StoreWrite& write, SQLite::Statement& erase,
                      SQLite::Statement& insert) {
    if (write.kind != StoreWrite::Kind::amend) {
      erase.bindNoCopy(1, write.session);
      erase.exec();
      erase.reset();
    }
    if (write.kind != StoreWrite::Kind::erase) {
      insert.bindNoCopy(1, write.session);
      insert.bindNoCopy(2, write.record.data(), static_cast<int>(write.record.size()));
      insert.bind(3, checksum_of(write.session, write.record));
      insert.exec();
      insert.reset();
    }
  }

  const std::string path_;
  const Post post_;
  SoleUse sole_use_;
  std::unique_ptr<SQLite::Database> database_;
  std::optional<std::uint32_t> unsaved_life_;  // A full disk must not keep the calls from resuming.
  std::jthread thread_;
};

SqliteStore::SqliteStore(const std::string& path, Post post)
    : writer_{std::make_unique<Writer>(path, std::move(post))} {}

SqliteStore::~SqliteStore() = default;

StoredState SqliteStore::take_state() { return std::move(writer_->state); }

void SqliteStore::write(StoreWrite write, Done done) {
  writer_->jobs.push({std::move(write), std::move(done)});
}

}  // namespace burst::control
