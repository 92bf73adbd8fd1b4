#include "control/msrp/server.hpp"

#include <netinet/tcp.h>
#include <pthread.h>
#include <sys/resource.h>

#include <thread>
#include <utility>

#include <oneapi/tbb/concurrent_queue.h>
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/ssl.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/write.hpp>

#include "burst/start_error.hpp"
#include "control/accept_loop.hpp"
#include "control/text/addresses.hpp"
#include "dataplane/relay/setup.hpp"

namespace burst::msrp {

namespace asio = boost::asio;
using namespace std::chrono_literals;
using asio::ip::tcp;
using Error = boost::system::error_code;
using TlsStream = asio::ssl::stream<tcp::socket>;

namespace {

// By the kernel's defaults, a client that has lost coverage would keep its session bound for two
// hours.
void notice_dead_link(boost::asio::ip::tcp::socket& socket) {
  constexpr std::pair<int, int> options[] = {
      {TCP_KEEPIDLE, 10}, {TCP_KEEPINTVL, 5}, {TCP_USER_TIMEOUT, 25'000}};
  for (const auto& [name, value] : options) {
    setsockopt(socket.native_handle(), IPPROTO_TCP, name, &value, sizeof value);
  }
}

// The C library's tcp_info lacks the later fields, and the kernel's header clashes with it.
struct TcpInfo {
  std::array<char, 24> before_unacked;
  std::uint32_t unacked;
  std::array<char, 92> before_bytes_acked;
  std::uint64_t bytes_acked;
  std::array<char, 16> before_notsent_bytes;
  std::uint32_t notsent_bytes;
};
static_assert(offsetof(TcpInfo, unacked) == offsetof(tcp_info, tcpi_unacked));

std::optional<LinkState> link_state_of(int socket) {
  TcpInfo info{};
  socklen_t size = sizeof info;
  if (getsockopt(socket, IPPROTO_TCP, TCP_INFO, &info, &size) != 0) return std::nullopt;
  return LinkState{info.bytes_acked, info.notsent_bytes, info.unacked > 0};
}

// The other half is kept, so that a crowd on this port cannot lock the SIP server out of the API.
std::size_t half_of_the_descriptors() {
  rlimit limit{};
  getrlimit(RLIMIT_NOFILE, &limit);
  const rlimit raised{limit.rlim_max, limit.rlim_max};
  return (setrlimit(RLIMIT_NOFILE, &raised) == 0 ? raised : limit).rlim_cur / 2;
}

}  // namespace

class Server::Loop {
 public:
  Loop(const Settings& settings, const relay::Channels& channels);
  ~Loop() {
    io_.stop();
    thread_.join();
  }

  void post(SeatUpdate update) {
    updates_.push(std::move(update));
    asio::post(io_, [this] { updated_switch(); });
  }

  Switch& updated_switch() {
    for (SeatUpdate update; updates_.try_pop(update);) switch_.apply(std::move(update));
    return switch_;
  }
  Instant now() const { return Instant{std::chrono::steady_clock::now() - start_}; }

  // A node of a cluster that may have been replaced passes nothing on.
  bool is_silent() const {
    return std::ranges::any_of(channels_, [](const auto& each) { return each->is_silent.load(); });
  }
  // When the whole process has been paused, this thread may wake before a worker can say so.
  bool awaits_workers() const {
    return now() >= last_tick_ + relay::stall_limit || turns_of_a_worker() < turns_awaited_;
  }
  void at_next_tick(std::function<void()> work) { held_.push_back(std::move(work)); }

  Tally tally;

 private:
  tcp::acceptor listen(const Endpoint& at, std::string_view setting);
  void load_certificate(const Settings& settings);
  void accept(tcp::acceptor& acceptor, bool is_secure);
  void ask(unsigned worker, const relay::MessageQuery& query);
  void exchange_with_workers();
  void tick();
  std::uint64_t turns_of_a_worker() const { return channels_.front()->counters.turns.value(); }

  const relay::Channels& channels_;
  const std::size_t connections_max_;
  const std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  tbb::concurrent_queue<SeatUpdate> updates_;
  asio::ssl::context tls_{asio::ssl::context::tls_server};
  asio::io_context io_{1};
  Switch switch_;
  std::optional<tcp::acceptor> plain_acceptor_;
  std::optional<tcp::acceptor> tls_acceptor_;
  asio::steady_timer tick_timer_{io_};
  asio::steady_timer verdict_timer_{io_};
  std::deque<std::pair<unsigned, relay::MessageQuery>> unsent_;
  std::size_t unanswered_ = 0;
  std::vector<std::function<void()>> held_;
  Instant last_tick_{};
  std::uint64_t turns_awaited_ = 0;
  std::thread thread_;
};

// Moves bytes between a socket and its Connection.
template <class Stream>
class Server::Socket : public std::enable_shared_from_this<Socket<Stream>> {
 public:
  Socket(Loop& loop, Stream stream) : loop_{loop}, stream_{std::move(stream)} {}

  void start() {
    constexpr bool is_secure = std::is_same_v<Stream, TlsStream>;

    connection_ =
        std::make_shared<Connection>(is_secure, loop_.now(), [weak = this->weak_from_this()] {
          if (const auto self = weak.lock()) self->wake();
        });
    id_ = loop_.updated_switch().add(connection_);
    watch();
    if constexpr (is_secure) {
      stream_.async_handshake(Stream::server,
                              [self = this->shared_from_this()](const Error& error) {
                                self->is_ready_ = !error;
                                error ? self->close() : self->wake();
                              });
    } else {
      is_ready_ = true;
      wake();
    }
  }

 private:
  // A wait that only closing ends: it owns this object while neither a read nor a write does.
  void watch() {
    life_.expires_at(asio::steady_timer::time_point::max());
    life_.async_wait([self = this->shared_from_this()](const Error& /*error*/) {});
  }

  // Later, because the switch is in the middle of something when it calls.
  void wake() {
    if (std::exchange(is_woken_, true)) return;
    asio::post(stream_.get_executor(), [self = this->shared_from_this()] { self->act(); });
  }

  void act() {
    is_woken_ = false;
    const bool has_output = !connection_->outbox().empty();
    if (connection_->state() == Connection::State::closed ||
        (!connection_->is_open() && !has_output))
      return close();
    if (has_output && loop_.awaits_workers()) return hold();
    if (has_output && loop_.is_silent()) return connection_->is_open() ? hold() : close();
    if (is_ready_ && connection_->wants_input() && !is_reading_) read();
    if (is_ready_ && has_output && sending_.empty()) write();
  }

  void hold() {
    is_woken_ = true;
    loop_.at_next_tick([self = this->shared_from_this()] { self->act(); });
  }

  // On a slow link a finished write says little: the kernel may need a minute more.
  void measure_link() {
    const auto state = link_state_of(stream_.lowest_layer().native_handle());
    if (!state) return close();
    connection_->note_link(*state);
    if (!state->is_idle() || !sending_.empty()) measure_link_at_next_tick();
  }

  void measure_link_at_next_tick() {
    if (std::exchange(is_measured_at_tick_, true)) return;
    loop_.at_next_tick([self = this->shared_from_this()] {
      self->is_measured_at_tick_ = false;
      if (!self->is_closed_) self->measure_link();
    });
  }

  // Most connections are idle, so the buffer is large only while reads fill it.
  void read() {
    is_reading_ = true;
    stream_.async_read_some(asio::buffer(input_), [self = this->shared_from_this()](
                                                      const Error& error, std::size_t size) {
      self->is_reading_ = false;
      if (self->is_closed_) return;
      if (error) return self->connection_->end(Connection::State::draining);
      // An answer shows that the link has room again.
      if (self->connection_->unsent() > 0) self->measure_link();
      if (self->is_closed_) return;
      self->loop_.updated_switch().receive(self->id_, {self->input_.data(), size},
                                           self->loop_.now());
      const std::size_t next =
          size == self->input_.size() || size > input_min ? input_max : input_min;
      if (next != self->input_.size()) std::vector<char>(next).swap(self->input_);
    });
  }

  void write() {
    std::vector<asio::const_buffer> buffers;
    std::size_t size = 0;
    for (const Text& text : connection_->outbox()) {
      if (size >= input_max || buffers.size() == 64) break;
      sending_.push_back(text);
      buffers.emplace_back(text->data(), text->size());
      size += text->size();
    }
    measure_link_at_next_tick();
    asio::async_write(stream_, buffers,
                      [self = this->shared_from_this()](const Error& error, std::size_t /*size*/) {
                        const std::size_t count = std::exchange(self->sending_, {}).size();
                        if (error || self->is_closed_) return self->close();
                        self->connection_->written(count);
                        Switch& the_switch = self->loop_.updated_switch();
                        self->measure_link();
                        the_switch.resume(self->loop_.now());
                        self->act();
                      });
  }

  void close() {
    if (std::exchange(is_closed_, true)) return;
    Error ignored;
    stream_.lowest_layer().close(ignored);
    life_.cancel();
    loop_.updated_switch().remove(id_);
    loop_.updated_switch().resume(loop_.now());
  }

  static constexpr std::size_t input_min = 2 << 10, input_max = Parser::piece_size_max;

  Loop& loop_;
  Stream stream_;
  asio::steady_timer life_{stream_.get_executor()};
  std::shared_ptr<Connection> connection_;
  Switch::Id id_ = 0;
  std::vector<char> input_ = std::vector<char>(input_min);
  std::vector<Text> sending_;
  bool is_ready_ = false;
  bool is_woken_ = false;
  bool is_reading_ = false;
  bool is_measured_at_tick_ = false;
  bool is_closed_ = false;
};

Server::Loop::Loop(const Settings& settings, const relay::Channels& channels)
    : channels_{channels},
      connections_max_{std::min(settings.connections, half_of_the_descriptors())},
      switch_{settings.limits, tally,
              [this](unsigned worker, const auto& query) { ask(worker, query); }} {
  if (settings.listen)
    accept(plain_acceptor_.emplace(listen(*settings.listen, "msrp.listen")), false);
  if (settings.tls_listen) {
    load_certificate(settings);
    accept(tls_acceptor_.emplace(listen(*settings.tls_listen, "msrp.tls_listen")), true);
  }
  tick();
  thread_ = std::thread{[this] { io_.run(); }};
  pthread_setname_np(thread_.native_handle(), "msrp");
}

tcp::acceptor Server::Loop::listen(const Endpoint& at, std::string_view setting) {
  try {
    return {io_, {asio::ip::make_address(control::to_string(at.address)), at.port}};
  } catch (const boost::system::system_error& error) {
    throw StartError{"cannot listen on {}: {}; set {} to a free port on an address of the kernel's",
                     control::to_string(at), error.code().message(), setting};
  }
}

void Server::Loop::load_certificate(const Settings& settings) {
  SSL_CTX_set_min_proto_version(tls_.native_handle(), TLS1_2_VERSION);
  Error error;
  if (tls_.use_certificate_chain_file(settings.certificate_file, error)) {
    throw StartError{"msrp.certificate_file: {} is not a readable PEM certificate",
                     settings.certificate_file};
  }
  if (tls_.use_private_key_file(settings.key_file, asio::ssl::context::pem, error)) {
    throw StartError{"msrp.key_file: {} is not that certificate's key, readable and in PEM",
                     settings.key_file};
  }
}

void Server::Loop::accept(tcp::acceptor& acceptor, bool is_secure) {
  control::keep_accepting(acceptor, [this, is_secure](tcp::socket socket) {
    if (tally.connections.value() >= connections_max_) return;
    // What the kernel holds can be neither overtaken nor withdrawn.
    const int unsent_max = 128 << 10;
    setsockopt(socket.native_handle(), IPPROTO_TCP, TCP_NOTSENT_LOWAT, &unsent_max,
               sizeof unsent_max);
    Error ignored;
    socket.set_option(tcp::no_delay{true}, ignored);
    socket.set_option(tcp::socket::keep_alive{true}, ignored);
    notice_dead_link(socket);
    if (is_secure) {
      std::make_shared<Socket<TlsStream>>(*this, TlsStream{std::move(socket), tls_})->start();
    } else {
      std::make_shared<Socket<tcp::socket>>(*this, std::move(socket))->start();
    }
  });
}

void Server::Loop::ask(unsigned worker, const relay::MessageQuery& query) {
  unsent_.emplace_back(worker, query);
  if (unanswered_++ == 0) asio::post(io_, [this] { exchange_with_workers(); });
}

// Workers make no system calls, so their answers are polled for, as long as some are due.
void Server::Loop::exchange_with_workers() {
  std::size_t answered = 0;
  for (const auto& channel : channels_) {
    for (relay::MessageVerdict verdict{}; channel->message_verdicts.pop(verdict); ++answered) {
      updated_switch().on_verdict(verdict, now());
    }
  }
  for (; !unsent_.empty(); unsent_.pop_front()) {
    relay::Channel& channel = *channels_[unsent_.front().first];
    if (!channel.message_queries.push(unsent_.front().second)) break;
    channel.doorbell.ring();
  }
  unanswered_ -= answered;
  if (unanswered_ == 0) return;
  verdict_timer_.expires_after(20us);
  verdict_timer_.async_wait([this](const Error& /*error*/) { exchange_with_workers(); });
}

void Server::Loop::tick() {
  const Instant time = now();
  if (time >= std::exchange(last_tick_, time) + relay::stall_limit) {
    turns_awaited_ = turns_of_a_worker() + 2;  // The turn under way began before the pause.
  }
  updated_switch().tick(time);
  if (is_silent()) switch_.close_if_deserted();
  for (const auto& work : std::exchange(held_, {})) work();
  tick_timer_.expires_after(100ms);
  tick_timer_.async_wait([this](const Error& /*error*/) { tick(); });
}

Server::Server(const Settings& settings, const relay::Channels& channels)
    : loop_{std::make_unique<Loop>(settings, channels)} {}
Server::~Server() = default;

void Server::post(SeatUpdate update) { loop_->post(std::move(update)); }
const Tally& Server::tally() const noexcept { return loop_->tally; }

}  // namespace burst::msrp
