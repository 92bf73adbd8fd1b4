#include <SQLiteCpp/Database.h>

#include <fstream>
#include <sstream>

#include "tests/ua/box_rig.hpp"

namespace burst::ua {
namespace {

using namespace std::chrono_literals;

class BoxStore : public BoxRig {
 protected:
  Item burst(std::optional<std::chrono::seconds> lifetime = {}) const {
    return {.sender = {"sip:alice@example.com", "Alice", lifetime}, .started = now};
  }

  std::vector<Part> packets(std::uint16_t count) const {
    std::vector<Part> parts;
    for (std::uint16_t i = 0; i < count; ++i) parts.push_back({0, now + i * 20ms, rtp(1, i)});
    return parts;
  }

  void fill() const {
    Item item = burst();
    StoreWriter{file}.save(item, packets(200));
  }

  static std::string content_of(const std::filesystem::path& path) {
    std::ostringstream content;
    content << std::ifstream{path, std::ios::binary}.rdbuf();
    return content.str();
  }

  void execute(const std::string& sql) const {
    SQLite::Database{file.string(), SQLite::OPEN_READWRITE | SQLite::OPEN_CREATE}.exec(sql);
  }

  template <class Opener>
  void expect_refusal_by(std::string_view words) const {
    const std::string before = content_of(file);
    try {
      const Opener opened{file};
      ADD_FAILURE() << "it opened";
    } catch (const std::runtime_error& error) {
      const std::string message = error.what();
      EXPECT_NE(message.find(words), std::string::npos) << message;
      EXPECT_NE(message.find(file.string()), std::string::npos) << message;
    }
    EXPECT_TRUE(content_of(file) == before);
  }

  void expect_refusal(std::string_view words) const {
    expect_refusal_by<StoreWriter>(words);
    expect_refusal_by<Store>(words);
  }
};

TEST_F(BoxStore, OpensVersion1Whole) {
  execute(content_of(BURST_FIXTURES "/box-v1.sql"));
  const StoreWriter store{file};
  const std::vector<Item> items = store.list(now);
  ASSERT_EQ(items.size(), 2U);
  const auto parts_of = [&](const Item& item) {
    std::vector<std::pair<WallTime, std::string>> parts;
    store.read(item.id,
               [&](const Part& part) { parts.emplace_back(part.arrived, as_text(part.bytes)); });
    return parts;
  };
  const auto common = [](const Item& item) {
    return std::tuple{item.id,         item.kind,        item.session,   item.stream,
                      item.sender.uri, item.sender.name, item.expires(), item.started,
                      item.ended,      item.complete,    item.packets,   item.bytes};
  };
  using namespace std::string_literals;

  const Item& voice = items[0];
  EXPECT_EQ(common(voice), std::tuple(1, ItemKind::burst, "gate", "audio", "sip:alice@example.com",
                                      "Alice", now + 1h, now, now + 20ms, true, 2U, 28U));
  const auto& [encoding, clock_rate, channels, fmtp] = voice.format;
  EXPECT_EQ(std::tie(encoding, clock_rate, channels, fmtp),
            std::tuple("AMR", 8'000U, 1U, "octet-align=1"));
  EXPECT_EQ(parts_of(voice),
            (std::vector{std::pair{now, "\x80\xe1\0\1\0\0\0\0\0\0\0\7\xf0\x7c"s},
                         std::pair{now + 20ms, "\x80\x61\0\2\0\0\0\xa0\0\0\0\7\xf0\x7c"s}}));

  const Item& note = items[1];
  EXPECT_EQ(common(note), std::tuple(3, ItemKind::message, "gate", "chat", "sip:bob@example.com",
                                     "", std::nullopt, now + 5s, now + 6s, false, 0U, 9U));
  EXPECT_EQ(std::tie(note.content_type, note.file_name), std::tuple("text/plain", "../note.txt"));
  EXPECT_EQ(parts_of(note),
            (std::vector{std::pair{now + 5s, "gate "s}, std::pair{now + 6s, "four"s}}));
}

TEST_F(BoxStore, ANewFileHasTheSchemaOfTheFixture) {
  const auto schema = [&] {
    SQLite::Database database{file.string()};
    return database.execAndGet("SELECT group_concat(sql) FROM sqlite_schema").getString();
  };
  fill();
  const std::string fresh = schema();
  std::filesystem::remove(file);
  execute(content_of(BURST_FIXTURES "/box-v1.sql"));
  EXPECT_EQ(fresh, schema());
}

TEST_F(BoxStore, RefusesANewerFormat) {
  fill();
  execute("PRAGMA user_version = 2");
  expect_refusal("version 2, which is newer");
}

TEST_F(BoxStore, RefusesANewerFormatThatIsStillInTheLog) {
  fill();
  SQLite::Database newer{file.string(), SQLite::OPEN_READWRITE};
  newer.exec("PRAGMA user_version = 2");
  expect_refusal("version 2, which is newer");
}

TEST_F(BoxStore, RefusesAnotherProgramsDatabase) {
  execute("PRAGMA journal_mode = WAL; PRAGMA user_version = 1; CREATE TABLE items (id)");
  expect_refusal("is not a PoC Box store");
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator{directory}, {}), 1);
}

TEST_F(BoxStore, RefusesWhatIsNoDatabase) {
  std::ofstream{file} << "x";
  expect_refusal("is not a PoC Box store");
}

TEST_F(BoxStore, RefusesATruncatedFile) {
  fill();
  std::filesystem::resize_file(file, std::filesystem::file_size(file) / 2);
  expect_refusal("is damaged");
}

TEST_F(BoxStore, RefusesAFileWithAnOverwrittenPage) {
  fill();
  std::fstream{file}.seekp(-4096, std::ios::end) << std::string(4096, 'x');
  expect_refusal("is damaged");
}

TEST_F(BoxStore, AReaderCreatesNothing) {
  expect_refusal_by<Store>("No such file");
  EXPECT_TRUE(std::filesystem::is_empty(directory));
}

TEST_F(BoxStore, AReaderAndAWriterDoNotBlockEachOther) {
  StoreWriter writer{file};
  Item item = burst();
  writer.save(item, packets(3));
  const Store reader{file};
  int seen = 0;
  reader.read(item.id, [&](const Part&) {
    ++seen;
    EXPECT_EQ(writer.save(item, packets(1)), Saved::yes);
  });
  EXPECT_EQ(seen, 3);
  EXPECT_EQ(reader.list(now).at(0).packets, 6U);
}

TEST_F(BoxStore, HidesAndPurgesFromTheEndOfTheLifetime) {
  StoreWriter store{file};
  Item lasting = burst();
  Item brief = burst(10s);
  store.save(lasting, packets(1));
  store.save(brief, packets(1));
  EXPECT_EQ(store.purge(now + 10s - 1us), 0);
  EXPECT_TRUE(store.find(brief.id, now + 10s - 1us));
  EXPECT_FALSE(store.find(brief.id, now + 10s));
  EXPECT_EQ(store.list(now + 10s).size(), 1U);

  EXPECT_EQ(store.purge(now + 10s), 1);
  EXPECT_FALSE(store.next_part(brief.id));
  EXPECT_TRUE(store.next_part(lasting.id));
  EXPECT_EQ(store.save(brief, packets(1)), Saved::purged);
}

TEST_F(BoxStore, LeavesNoTraceOfWhatItPurges) {
  const std::string secret = "the code of the gate";
  const auto is_on_disk = [&] {
    return (content_of(file) + content_of(file.string() + "-wal")).find(secret) !=
           std::string::npos;
  };
  StoreWriter store{file};
  Item item = burst(1s);
  store.save(item, std::vector{Part{.bytes = {secret.begin(), secret.end()}}});
  EXPECT_TRUE(is_on_disk());
  store.purge(now + 1s);
  EXPECT_FALSE(is_on_disk());
}

TEST_F(BoxStore, ReusesPurgedSpaceButNoId) {
  constexpr std::uint64_t quota = 100'000;
  for (ItemId round = 1; round <= 5; ++round, now += 1s) {
    StoreWriter store{file, quota};
    store.purge(now);
    Item item = burst(1s);
    ASSERT_EQ(store.save(item, packets(250)), Saved::yes);
    EXPECT_EQ(item.id, round);
    EXPECT_EQ(store.save(item, packets(250)), Saved::over_quota);
    EXPECT_EQ(item.packets, 250U);
    EXPECT_EQ(store.list(now).at(0).packets, 250U);
  }
  EXPECT_LE(std::filesystem::file_size(file), quota);
}

}  // namespace
}  // namespace burst::ua
