#include "tools/ctl/doctor/intent.hpp"
#include "tools/ctl/remote.hpp"

namespace burst::ctl {

void doctor(const Common& common, const DoctorOptions& options) {
  const Intent intent = intent_of(options);
  const Host host{options.root};
  if (host.cpus("online").empty()) {
    throw Failure{Exit::failed, "there is no sysfs below {}. Mount it, or correct --root.",
                  options.root};
  }
  present_findings(common, examine(host, intent), "this host is not ready");
}

}  // namespace burst::ctl
