#include "control/msrp/reassembly.hpp"

namespace burst::msrp {
namespace {

thread_local std::size_t all_early_bytes = 0;

}  // namespace

bool Reassembly::is_completed_by(std::uint64_t start, const Piece& piece) const {
  const std::uint64_t end = start - 1 + piece.body.size();
  if (piece.flag != Flag::last && (piece.flag != Flag::more || !has_last_chunk_)) return false;
  std::uint64_t reached = start <= in_order_ + 1 ? std::max(in_order_, end) : in_order_;
  for (const auto& [first, bytes] : early_) {
    if (first <= reached + 1) reached = std::max(reached, first - 1 + bytes.size());
  }
  return reached >= std::max(highest_, end);
}

std::optional<Verdict> Reassembly::note_size(std::uint64_t end, std::optional<std::uint64_t> total,
                                             bool is_last) {
  if (total && !has_last_chunk_) total_ = total;
  highest_ = std::max(highest_, end);
  if (highest_ > total_.value_or(highest_)) return Verdict{400, "More bytes than Byte-Range says"};
  if (!is_last) return std::nullopt;
  if (end < total_.value_or(highest_)) return Verdict{400, "Fewer bytes than Byte-Range says"};
  total_ = end;
  has_last_chunk_ = true;
  return std::nullopt;
}

std::optional<Verdict> Reassembly::keep(std::uint64_t start, std::string bytes) {
  if (bytes.empty()) return std::nullopt;
  if (early_.size() == early_pieces_max || early_bytes_ + bytes.size() > early_bytes_max ||
      all_early_bytes + bytes.size() > all_early_bytes_max) {
    return Verdict{413, "Too much out of order"};
  }
  early_bytes_ += bytes.size();
  all_early_bytes += bytes.size();
  early_.emplace(start, std::move(bytes));
  return std::nullopt;
}

std::optional<Verdict> Reassembly::add(const ByteRange& range, Piece piece,
                                       std::vector<std::string>& ready) {
  const std::uint64_t end = range.start - 1 + piece.body.size();
  if (const auto objection = note_size(end, range.total, piece.flag == Flag::last)) {
    return objection;
  }
  if (range.start > in_order_ + 1) return keep(range.start, std::move(piece.body));

  // What has been passed on cannot be taken back, so an overlap's first copy counts.
  const auto release = [&](std::uint64_t start, std::string& bytes) {
    bytes.erase(0, in_order_ + 1 - start);
    in_order_ += bytes.size();
    if (!bytes.empty()) ready.push_back(std::move(bytes));
  };
  release(range.start, piece.body);
  while (!early_.empty() && early_.begin()->first <= in_order_ + 1) {
    const auto next = early_.extract(early_.begin());
    early_bytes_ -= next.mapped().size();
    all_early_bytes -= next.mapped().size();
    release(next.key(), next.mapped());
  }
  return std::nullopt;
}

void Reassembly::discard() {
  all_early_bytes -= std::exchange(early_bytes_, 0);
  early_.clear();
}

}  // namespace burst::msrp
