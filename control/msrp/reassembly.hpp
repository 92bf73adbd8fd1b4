#pragma once

#include <map>

#include "control/msrp/compose.hpp"

namespace burst::msrp {

// Puts a message's bytes in order. Chunks may come in any order and may overlap (§7.3.1), but must
// be passed on in order (§7.1.1).
class Reassembly {
 public:
  // Of what has come after a gap: for one message, and for all of this thread's.
  static constexpr std::size_t early_pieces_max = 256;
  static constexpr std::size_t early_bytes_max = 4 << 20;
  static constexpr std::size_t all_early_bytes_max = 16 << 20;

  Reassembly() = default;
  Reassembly(const Reassembly&) = delete;
  ~Reassembly() { discard(); }

  // Whether nothing will be missing once this piece has been added.
  bool is_completed_by(std::uint64_t start, const Piece& piece) const;
  // Appends to `ready` the bytes that are now next in order. Returns why it cannot, if so.
  std::optional<Verdict> add(const ByteRange& range, Piece piece, std::vector<std::string>& ready);
  void discard();

  std::uint64_t bytes_in_order() const noexcept { return in_order_; }
  std::optional<std::uint64_t> total() const noexcept { return total_; }
  bool has_last_chunk() const noexcept { return has_last_chunk_; }

 private:
  std::optional<Verdict> note_size(std::uint64_t end, std::optional<std::uint64_t> total,
                                   bool is_last);
  std::optional<Verdict> keep(std::uint64_t start, std::string bytes);

  std::uint64_t in_order_ = 0;
  std::uint64_t highest_ = 0;
  std::optional<std::uint64_t> total_;
  bool has_last_chunk_ = false;
  std::multimap<std::uint64_t, std::string> early_;  // By first byte.
  std::size_t early_bytes_ = 0;
};

}  // namespace burst::msrp
