// Single keys and whole lines, from a terminal or a pipe.
#pragma once

#include <termios.h>

#include <optional>
#include <string>

#include "tools/ua/agent/loop.hpp"

namespace burst::ua {

class Keyboard {
 public:
  using OnLine = std::function<void(const std::string& line)>;

  // A terminal gives its keys at once and without echo, until the destructor. Ctrl-C still works.
  Keyboard(Loop& loop, int descriptor, std::function<void(char key)> on_key);
  ~Keyboard();

  // Keys go into a line, which the terminal shows and edits, until Enter.
  void read_line(const char* prompt, OnLine on_line);

 private:
  void read_key();
  void set_line_mode(bool on);

  int descriptor_;
  std::function<void(char)> on_key_;
  std::optional<termios> original_;
  OnLine on_line_;
  std::string line_;
  std::optional<Watch> watch_;
};

}  // namespace burst::ua
