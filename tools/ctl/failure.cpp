#include "tools/ctl/failure.hpp"

#include "tools/common/api_client.hpp"
#include "tools/ctl/output.hpp"

namespace burst::ctl {
namespace {

Exit advise(const char* advice, Exit exit) {
  remark(advice);
  return exit;
}

Exit advise_on(long status) {
  switch (status) {
    case 0:
      return advise("Is burstd running, and is --api or BURSTCTL_API its address?",
                    Exit::no_answer);
    case 401:
      return advise("Give the relay's token with --token-file or BURSTCTL_TOKEN_FILE.",
                    Exit::unauthorised);
    case 403: return advise("Name a relay without a token by its IP address.", Exit::unauthorised);
    case 404:
      return advise("Check --api, and the names with burstctl sessions or burstctl show.",
                    Exit::not_found);
    case 503: return advise("Try again later, or on another node.", Exit::unavailable);
    default: return Exit::failed;
  }
}

}  // namespace

Exit report(const std::exception& error) {
  remark(fmt::format("burstctl: {}", error.what()));
  if (const auto* const failure = dynamic_cast<const Failure*>(&error)) return failure->exit();
  const auto* const refusal = dynamic_cast<const tools::ApiError*>(&error);
  return refusal ? advise_on(refusal->status()) : Exit::failed;
}

}  // namespace burst::ctl
