#pragma once

#include <filesystem>

#include "burst/bytes.hpp"

namespace burst::ua {

// A file, pipe or device on which every failure throws.
class OutputFile {
 public:
  // "-" is standard output. `flags` is O_EXCL, O_TRUNC or 0.
  OutputFile(const std::filesystem::path& path, int flags);
  OutputFile(const OutputFile&) = delete;
  ~OutputFile();

  void append(Bytes bytes);
  // Whether rewrite_start() can be used.
  bool is_rewritable() const { return is_rewritable_; }
  void rewrite_start(Bytes bytes);
  // Some file systems report a full disk only here.
  void sync();

 private:
  [[noreturn]] void fail() const;

  std::string name_;
  int descriptor_;
  bool is_rewritable_;
};

}  // namespace burst::ua
