#include "tools/ua/recordings/save.hpp"

#include <fcntl.h>

#include "control/msrp/syntax.hpp"
#include "tools/ua/audio/error.hpp"
#include "tools/ua/audio/output_file.hpp"

namespace burst::ua {
namespace {

void write_new_file(const std::filesystem::path& path, Bytes bytes) {
  OutputFile file{path, O_EXCL};
  try {
    file.append(bytes);
    file.sync();
  } catch (const AudioError&) {
    std::filesystem::remove(path);
    throw;
  }
}

}  // namespace

void save_export(const std::filesystem::path& path, Bytes bytes, bool may_replace) {
  const bool is_pipe_or_device = path == "-" || is_other(path);
  if (is_pipe_or_device) return OutputFile{path, 0}.append(bytes);
  if (is_directory(path)) throw AudioError{"{} is a directory; name a file", path.string()};
  if (!exists(symlink_status(path))) return write_new_file(path, bytes);
  if (!may_replace) throw AudioError{"{} exists; --force replaces it", path.string()};

  const auto target = weakly_canonical(path);
  const auto draft = target.parent_path() / (".burstua-" + msrp::random_token(8));
  write_new_file(draft, bytes);
  if (std::error_code error; rename(draft, target, error), error) {
    std::filesystem::remove(draft);
    throw AudioError{"cannot replace {}: {}", path.string(), error.message()};
  }
}

}  // namespace burst::ua
