#include <fcntl.h>
#include <unistd.h>

#include "burst/start_error.hpp"
#include "control/text/json_writer.hpp"
#include "tools/ua/handset/keyboard.hpp"
#include "tools/ua/handset/listener.hpp"
#include "tools/ua/handset/turns.hpp"
#include "tools/ua/handset/voice.hpp"

namespace burst::ua {
namespace {

constexpr const char* key_help =
    "keys: space talk or stop, m message, f file, c crisis, n normal control, q quit";

constexpr const char* own_terminal = "/dev/tty";

bool has_terminal() {
  const int terminal = open(own_terminal, O_RDONLY);
  if (terminal >= 0) close(terminal);
  return terminal >= 0;
}

class Handset final : public Listener {
 public:
  Handset(const AgentOptions& agent_options, const TalkOptions& options)
      : Listener{agent_options, options, 1},
        member_{agent_options.member},
        options_{options},
        voice_{loop(), options} {
    for (const std::string& text : options.messages) outgoing_.push_back(message_of(text));
    for (const std::string& path : options.files_to_send) {
      outgoing_.push_back(message_from_file(path));
    }
  }

  void require_success() const {
    if (options_.is_interactive()) return;
    if (!has_begun_ || !turns_.empty()) throw StartError{"stopped before everything was sent"};
  }

 private:
  void on_start() override {
    Listener::on_start();
    if (!outgoing_.empty() && !messages()) {
      throw StartError{"the session has no stream of kind message, so nothing can be sent"};
    }
    if (options_.has_audio() && !agent().talk_stream()) {
      throw StartError{"the session has no audio stream, so nothing can be said"};
    }
    if (options_.is_interactive()) open_keyboard();
    if (outgoing_.empty()) begin();
  }

  // A floor is asked for only once the messages can go.
  void on_message_link(std::optional<std::string_view> outage) override {
    if (has_begun_) return;
    if (outage) throw StartError{"cannot reach the relay's MSRP switch: {}", *outage};
    begin();
  }

  void begin() {
    has_begun_ = true;
    if (!options_.is_interactive() && options_.has_audio()) talk();
    for (OutgoingMessage& message : std::exchange(outgoing_, {})) send(std::move(message));
  }

  void on_floor(const FloorNotice& notice) override {
    Listener::on_floor(notice);
    const bool is_unasked = notice.what == floor::Notice::granted && turns_.empty();
    if (!is_unasked) return turns_.on_floor(notice);
    // A dispatcher's doing.
    const Stream* const voice = agent().talk_stream();
    const bool may_talk = options_.is_interactive() && voice && voice->floor == notice.floor;
    may_talk ? talk() : agent().release(notice.floor);
  }

  void talk() {
    const auto hush = [this] {
      voice_.end();
      key_ = Key::up;
    };
    const auto speak = [this, hush] {
      key_ = Key::talking;
      voice_.begin();
      agent().play([this] { return voice_.next_frame(); },
                   [this, hush] {
                     hush();
                     turns_.finish();
                   });
    };
    if (options_.has_audio()) voice_.choose_among(agent().talk_stream()->codecs);
    key_ = Key::waiting;
    turns_.add({agent().talk_stream()->floor, speak, hush});
  }

  void send(OutgoingMessage message) {
    const auto is_abandoned = std::make_shared<bool>(false);
    const auto on_outcome = [this, is_abandoned](SendOutcome outcome) {
      const std::string verdict = "the message was " + to_string(outcome);
      say_line(verdict);
      if (!*is_abandoned) outcome.is_accepted() ? turns_.finish() : turns_.fail(verdict);
    };
    const auto held = std::make_shared<OutgoingMessage>(std::move(message));
    turns_.add({agent().message_stream()->floor,
                [this, held, on_outcome] { messages()->send(std::move(*held), on_outcome); },
                [this, is_abandoned] {
                  *is_abandoned = true;
                  messages()->abort();
                }});
  }

  void on_turns_done() {
    if (has_begun_ && !options_.is_interactive()) loop().stop();
  }

  void on_turn_failed(const std::string& why) const {
    if (!options_.is_interactive()) throw StartError{"{}", why};
  }

  void open_keyboard() {
    if (options_.input == "-") {
      terminal_.emplace(open(own_terminal, O_RDONLY), "with --input -, the keys need a terminal");
    }
    keyboard_.emplace(loop(), terminal_ ? terminal_->get() : STDIN_FILENO,
                      [this](char key) { on_key(key); });
    say_line(key_help);
  }

  void on_key(char key) {
    constexpr char control_d = 4;
    switch (std::tolower(static_cast<unsigned char>(key))) {
      case ' ': return toggle();
      case 'm':
        return compose("message: ", [](const std::string& text) { return message_of(text); });
      case 'f': return compose("file: ", message_from_file);
      case 'c': return ask_relay("/crisis");
      case 'n': return ask_relay("/crisis/normal");
      case 'q':
      case control_d: return loop().stop();
      case '\n': return;
      default: return say_line(key_help);
    }
  }

  // A terminal does not report that a key has been let go, so the same key ends the burst.
  void toggle() {
    switch (key_) {
      case Key::up:
        if (!agent().talk_stream()) return say("the session has no audio stream");
        return turns_.empty() ? talk() : say("a message is still on its way");
      case Key::waiting:
        key_ = Key::up;
        say("no longer waiting");
        return turns_.finish();
      case Key::talking: return voice_.wind_up();
    }
  }

  void compose(const char* prompt, const std::function<OutgoingMessage(const std::string&)>& make) {
    keyboard_->read_line(prompt, [this, make](const std::string& line) {
      if (!messages()) return say("not sent: the session has no stream of kind message");
      if (!messages()->is_connected()) return say("not sent: the MSRP switch cannot be reached");
      try {
        send(make(line));
      } catch (const std::runtime_error& error) {
        say("not sent: {}", error.what());
      }
    });
  }

  void ask_relay(const std::string& path) {
    try {
      agent()
          .call("POST", path, control::JsonWriter{}.field("requested_by", member_).finish())
          .success();
    } catch (const tools::ApiError& error) {
      say_line(error.what());
    }
  }

  enum class Key { up, waiting, talking };

  std::string member_;
  const TalkOptions& options_;
  Voice voice_;
  Key key_ = Key::up;
  std::vector<OutgoingMessage> outgoing_;  // From the command line.
  Turns turns_{agent(), [this] { on_turns_done(); },
               [this](const std::string& why) { on_turn_failed(why); }};
  bool has_begun_ = false;
  std::optional<tools::Descriptor> terminal_;
  std::optional<Keyboard> keyboard_;
};

}  // namespace

void run_talk(const AgentOptions& agent, TalkOptions options) {
  options.sends_whole_input = options.input == "-" && !has_terminal();
  Handset handset{agent, options};
  handset.run();
  handset.require_success();
}

}  // namespace burst::ua
