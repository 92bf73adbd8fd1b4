// For main.cpp alone, since CLI11 is slow to compile.
#pragma once

#include <CLI/CLI.hpp>

#include "control/text/input.hpp"
#include "tools/ctl/commands.hpp"

namespace burst::ctl {

inline std::string check_name(const std::string& text) {
  return control::fault_in_name(text).value_or("");
}

// Adds a subcommand, and then its arguments one by one.
class Command {
 public:
  Command(CLI::App& parent, const char* name, const char* help, const char* example,
          std::function<void()> run)
      : app_{*parent.add_subcommand(name, help)} {
    app_.footer(fmt::format("Example:\n  burstctl {}", example))->callback(std::move(run));
  }

  CLI::App& app() { return app_; }

  CLI::Option* text(const char* flag, std::string& into, const char* form, const char* help) {
    return app_.add_option(flag, into, help)->type_name(form);
  }

  CLI::Option* list(const char* flag, std::vector<std::string>& into, const char* form,
                    const char* help) {
    return app_.add_option(flag, into, help)->type_name(form)->allow_extra_args(false);
  }

  void keyword(const char* flag, std::string& into, const std::vector<std::string>& keywords,
               const char* help) {
    text(flag, into, "WORD", help)->transform(CLI::IsMember(keywords, CLI::ignore_case));
  }

  // In decimal alone: CLI11 would take 010 for 8, and wrap a negative number round.
  template <class Number>
  CLI::Option* number(const char* flag, Number& into, unsigned min, unsigned max,
                      const char* help) {
    const auto take = [=, &into](const std::string& given) {
      const auto value = control::parse_unsigned(given);
      if (!value || *value < min || *value > max) {
        throw CLI::ValidationError{flag, fmt::format("expected {} to {}, not {}", min, max, given)};
      }
      into = static_cast<unsigned>(*value);
    };
    return app_.add_option_function<std::string>(flag, take, help)->type_name("N");
  }

  void flag(const char* flag, bool& into, const char* help) { app_.add_flag(flag, into, help); }

  Command& session(Common& common) {
    text("session", common.session, "NAME", "The session")->required()->check(check_name);
    return *this;
  }

  Command& member(Common& common, const char* help = "The member") {
    text("member", common.member, "NAME", help)->required()->check(check_name);
    return *this;
  }

  void floor(Common& common) {
    text("--floor", common.floor, "NAME", "Needed if the session has several")->check(check_name);
  }

  void definition(Definition& options) {
    text("--file", options.file, "FILE", "JSON as the API takes it; - is standard input");
    flag("--replace", options.replace, "Replace one that has this name");
  }

 private:
  CLI::App& app_;
};

}  // namespace burst::ctl
