#include "tools/ctl/doctor/findings.hpp"

#include "tools/ctl/remote.hpp"

namespace burst::ctl {
namespace {

std::string word_for(Verdict verdict) {
  switch (verdict) {
    case Verdict::ok: return "ok";
    case Verdict::warning: return "warning";
    case Verdict::fault: return "fault";
  }
  return {};
}

}  // namespace

void present_findings(const Common& common, const std::vector<Finding>& findings,
                      std::string_view conclusion) {
  std::vector<Document> entries;
  std::string text;
  unsigned faults = 0;
  for (const auto& [verdict, subject, fact, remedy] : findings) {
    faults += verdict == Verdict::fault;
    Document& entry = entries.emplace_back();
    entry.set({"verdict"}, word_for(verdict)).set({"subject"}, subject).set({"fact"}, fact);
    text += fmt::format("{:9}{:11}{}\n", word_for(verdict), subject, tools::printable(fact));
    if (remedy.empty()) continue;
    entry.set({"remedy"}, remedy);
    text += fmt::format("{:20}{}\n", "", tools::printable(remedy));
  }
  present(common, Document::list(entries), text);
  if (faults > 0) throw Failure{Exit::failed, "{}. Faults: {}.", conclusion, faults};
}

}  // namespace burst::ctl
