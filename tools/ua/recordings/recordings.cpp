#include "tools/ua/recordings/recordings.hpp"

#include <fmt/format.h>

#include "control/msrp/syntax.hpp"
#include "tools/ua/audio/error.hpp"
#include "tools/ua/recordings/containers.hpp"
#include "tools/ua/recordings/listing.hpp"
#include "tools/ua/recordings/save.hpp"

namespace burst::ua {
namespace {

std::optional<Container> container_named(std::string_view name) {
  if (msrp::equal_ignoring_case(name, "opus")) return Container::ogg;
  if (msrp::equal_ignoring_case(name, "awb")) return Container::amr;
  for (std::size_t n = 0; n < names<Container>.size(); ++n) {
    if (msrp::equal_ignoring_case(name, names<Container>[n])) return static_cast<Container>(n);
  }
  return std::nullopt;
}

std::optional<Container> container_wanted(const RecordingsOptions& options) {
  if (options.format.empty()) {
    const std::string extension = std::filesystem::path{options.output}.extension();
    return extension.empty() ? std::nullopt : container_named(extension.substr(1));
  }
  if (const auto container = container_named(options.format)) return container;
  throw AudioError{"--format: expected one of {}, not {}", fmt::join(names<Container>, ", "),
                   options.format};
}

class Exporter {
 public:
  explicit Exporter(const RecordingsOptions& options)
      : options_{options}, container_{container_wanted(options)}, store_{options.store} {}

  void export_one(ItemId id) const {
    const auto item = store_.find(id, wall_time());
    if (!item) throw AudioError{"{} has no recording {}, or it has expired", options_.store, id};
    write(*item);
  }

  // One that fails does not keep the others from being written.
  void export_all() const {
    if (std::error_code error;
        std::filesystem::create_directories(options_.directory, error), error) {
      throw AudioError{"cannot make {}: {}", options_.directory, error.message()};
    }
    const std::vector<Item> items = store_.list(wall_time());
    std::size_t failures = 0;
    for (const Item& item : items) {
      try {
        write(item);
      } catch (const std::runtime_error& error) {
        fmt::print(stderr, "recording {}: {}\n", item.id, error.what());
        ++failures;
      }
    }
    if (failures > 0) throw AudioError{"{} of {} were not exported", failures, items.size()};
  }

 private:
  void write(const Item& item) const {
    item.kind == ItemKind::burst ? write_burst(item) : write_message(item);
    if (!item.complete) fmt::print(stderr, "recording {} is incomplete\n", item.id);
  }

  void write_burst(const Item& item) const {
    std::vector<ReceivedPacket> packets;
    store_.read(item.id, [&](const Part& part) {
      if (auto packet = ReceivedPacket::parse(part.bytes, part.arrived.time_since_epoch())) {
        packets.push_back(std::move(*packet));
      }
    });
    const StoredFormat& stored = item.format;
    Recording recording{std::move(packets),
                        {stored.encoding, stored.clock_rate, stored.channels, stored.fmtp}};
    if (!options_.codec.empty()) recording.read_as(parse_codec(options_.codec).format);

    const Container container = container_.value_or(natural_container(recording.format().codec()));
    const Export file = export_as(container, recording);
    save(item, name_of(container), file.bytes);
    if (file.packets_left_out > 0) {
      fmt::print(stderr, "recording {}: left out {} packets that are not valid {}\n", item.id,
                 file.packets_left_out, recording.format().encoding);
    }
  }

  void write_message(const Item& item) const {
    if (options_.id && !options_.format.empty()) {
      throw AudioError{"recording {} is a message, to which --format does not apply", item.id};
    }
    std::vector<std::uint8_t> bytes;
    store_.read(item.id, [&](const Part& part) {
      bytes.insert(bytes.end(), part.bytes.begin(), part.bytes.end());
    });
    save(item, item.content_type.starts_with("text/plain") ? "txt" : "bin", bytes);
  }

  // No part of the path comes from a sender.
  void save(const Item& item, std::string_view extension, Bytes bytes) const {
    std::filesystem::path path = options_.output;
    if (path.empty()) {
      path = std::filesystem::path{options_.directory} / fmt::format("{}.{}", item.id, extension);
    }
    for (const char* suffix : {"", "-wal", "-shm"}) {
      if (std::error_code absent; equivalent(path, options_.store + suffix, absent)) {
        throw AudioError{"{} is the store itself", path.string()};
      }
    }
    save_export(path, bytes, options_.force);
    if (path != "-") fmt::print(stderr, "wrote {}\n", path.string());
  }

  const RecordingsOptions& options_;
  std::optional<Container> container_;
  Store store_;
};

}  // namespace

void run_recordings(const RecordingsOptions& options) {
  if (options.id) return Exporter{options}.export_one(*options.id);
  if (!options.directory.empty()) return Exporter{options}.export_all();
  if (!options.format.empty() || !options.codec.empty() || options.force) {
    throw AudioError{"--format, --codec and --force need --export or --export-all"};
  }
  const std::vector<Item> items = Store{options.store}.list(wall_time());
  const std::string text = options.json ? listing_as_json(items) : listing_as_table(items);
  save_export("-", as_bytes(text), false);
}

}  // namespace burst::ua
