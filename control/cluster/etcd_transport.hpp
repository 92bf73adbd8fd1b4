#pragma once

#include <functional>
#include <memory>

#include "control/cluster/settings.hpp"

namespace burst::control::etcd {

// HTTP to etcd's JSON gateway, on a thread of its own. It moves on to the next URL when one fails,
// and logs in whenever etcd asks for that. Any thread may call it; callbacks run on its own.
class Transport {
 public:
  using Milliseconds = std::chrono::milliseconds;

  struct Answer {
    std::string body;
    std::string failure;  // Empty for success.
  };
  using Answered = std::function<void(Answer)>;
  using LineHeard = std::function<void(std::string)>;

  explicit Transport(EtcdSettings settings);
  ~Transport();

  void call(std::string path, std::string body, Milliseconds patience, Answered done);
  // A call whose answer has no end. It replaces the one before, of which nothing more is heard.
  void stream(std::string path, std::string body, LineHeard on_line, Answered on_end);
  void after(Milliseconds delay, std::function<void()> work);

 private:
  class Loop;
  std::unique_ptr<Loop> loop_;
};

}  // namespace burst::control::etcd
