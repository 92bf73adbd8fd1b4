#include <filesystem>
#include <fstream>

#include "tools/ctl/remote.hpp"

namespace burst::ctl {
namespace {

// Asked beforehand, since what was captured cannot be had again.
void require_writable(const CaptureOptions& options) {
  const std::filesystem::path path = std::filesystem::absolute(options.output);
  const bool exists = std::filesystem::exists(path);
  if (std::filesystem::is_directory(path)) {
    throw Failure{Exit::failed, "{} is a directory. Name a file in it.", options.output};
  }
  if (std::filesystem::is_regular_file(path) && !options.force) {
    throw Failure{Exit::failed, "{} exists. Give --force to replace it.", options.output};
  }
  if (::access((exists ? path : path.parent_path()).c_str(), W_OK) != 0) {
    tools::throw_errno("cannot write " + options.output);
  }
}

}  // namespace

void capture(const Common& common, const CaptureOptions& options) {
  const bool is_piped = options.output == "-";
  if (is_piped && ::isatty(STDOUT_FILENO)) {
    throw Failure{Exit::bad_usage, "a capture is not for a terminal. Pipe it, or name a file."};
  }
  if (!is_piped) require_writable(options);

  tools::ApiRequest request{
      "GET", fmt::format("{}/capture?seconds={}&packets={}", session_path(common), options.seconds,
                         options.packets)};
  request.timeout_s += options.seconds;
  const tools::ApiReply reply = tools::ApiClient{common.api}.call(request);
  const std::string& pcap = reply.success();
  if (is_piped) return emit(pcap);

  std::ofstream file{options.output, std::ios::binary};
  if (!(file << pcap).flush()) tools::throw_errno("cannot write " + options.output);
  confirm(common, Document{}.set({"file"}, options.output).set({"bytes"}, pcap.size()),
          fmt::format("Wrote {} bytes to {}.", pcap.size(), options.output));
}

}  // namespace burst::ctl
