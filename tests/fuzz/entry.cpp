// libFuzzer's side of every target.
#include <filesystem>
#include <fstream>

#include "tests/fuzz/target.hpp"

// Puts the seeds into the corpus directory, which is the first argument unless that is a file.
extern "C" int LLVMFuzzerInitialize(const int* count, char*** arguments) {
  const std::filesystem::path corpus{*count > 1 ? (*arguments)[1] : "-"};
  if (corpus.string().starts_with('-') || is_regular_file(corpus)) return 0;
  create_directories(corpus);
  unsigned number = 0;
  for (const burst::test::Octets& seed : burst::test::fuzz_seeds()) {
    std::ofstream{corpus / ("seed-" + std::to_string(number++))} << burst::as_text(seed);
  }
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) noexcept {
  burst::test::fuzz({data, size});
  return 0;
}
