#include "control/api/request_times.hpp"

#include <nlohmann/json.hpp>

#include <chrono>

namespace burst::control {
namespace {

bool fits_pattern(std::string_view pattern, std::string_view path) {
  for (std::size_t brace = 0; (brace = pattern.find('{')) != std::string_view::npos;) {
    if (!path.starts_with(pattern.substr(0, brace))) return false;
    path.remove_prefix(std::min(path.find('/', brace), path.size()));
    pattern.remove_prefix(pattern.find('}') + 1);
  }
  return pattern == path;
}

class Stopwatch {
 public:
  explicit Stopwatch(std::shared_ptr<RequestTimes::Path> path) : path_{std::move(path)} {}

  void stop(Status status) const {
    const std::size_t status_class =
        (status >= Status::invalid) + (status >= Status::internal_error);
    path_->by_status[status_class].observe((std::chrono::steady_clock::now() - start_) /
                                           std::chrono::microseconds{1});
  }

  // The server answers for work that throws.
  template <class Work>
  void stop_if_it_throws(Work work) const {
    try {
      work();
    } catch (const Refusal& refusal) {
      stop(refusal.status());
      throw;
    } catch (const std::exception&) {
      stop(Status::internal_error);
      throw;
    }
  }

 private:
  std::shared_ptr<RequestTimes::Path> path_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

}  // namespace

RequestTimes::RequestTimes() {
  const auto add = [this](const std::string& pattern) {
    paths_.emplace_back(std::make_shared<Path>())->pattern = pattern;
  };
  const auto description = nlohmann::json::parse(
#include "control/openapi.json.inc"
  );
  for (const auto& path : description.at("paths").items()) add(path.key());
  add("other");
}

const std::shared_ptr<RequestTimes::Path>& RequestTimes::path_of(const Request& request) const {
  std::string_view path = std::string_view{request.target}.substr(0, request.target.find('?'));
  if (path.ends_with('/')) path.remove_suffix(1);
  return *std::find_if(paths_.begin(), paths_.end() - 1,
                       [&](const auto& each) { return fits_pattern(each->pattern, path); });
}

Service RequestTimes::timed(Service service) {
  return {[this, admit = std::move(service.admit)](const Request& request) {
            Stopwatch{path_of(request)}.stop_if_it_throws([&] { admit(request); });
          },
          [this, handle = std::move(service.handle)](const Request& request, const Reply& reply) {
            const Stopwatch stopwatch{path_of(request)};
            const Reply timed_reply = [stopwatch, reply](Response response) {
              stopwatch.stop(response.status);
              reply(std::move(response));
            };
            stopwatch.stop_if_it_throws([&] { handle(request, timed_reply); });
          }};
}

}  // namespace burst::control
