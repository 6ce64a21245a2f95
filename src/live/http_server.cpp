#include "live/http_server.hpp"

#include <fmt/core.h>
#include <httplib.h>
#include <poll.h>
#include <sys/random.h>
#include <sys/resource.h>

#include <future>
#include <list>
#include <mutex>

#include "core/ensure.hpp"
#include "core/text.hpp"
#include "devices/io/port.hpp"
#include "parvis/core/error.hpp"

namespace parvis {
namespace {

using namespace std::chrono_literals;

// A browser remembers its permission to use the webcam for each port.
constexpr int kDefaultPort = 8470;
constexpr std::size_t kMaxBodyBytes = 16384;
constexpr std::size_t kMaxRequestBytes = 2 * kMaxBodyBytes;
constexpr int kMaxConnections = 64;
constexpr Duration kPatience = 2s;

constexpr const char* kContentPolicy =
    "default-src 'none'; script-src 'self' 'wasm-unsafe-eval'; style-src 'self'; connect-src "
    "'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

std::string random_token() {
  std::array<std::uint64_t, 2> words{};
  ensure(getrandom(words.data(), sizeof words, 0) == sizeof words);
  return fmt::format("{:016x}{:016x}", words[0], words[1]);
}

// In a time that does not depend on where they differ.
bool starts_with_secret(std::string_view text, std::string_view secret) {
  if (text.size() < secret.size()) return false;
  unsigned difference = 0;
  for (std::size_t i = 0; i < secret.size(); ++i) {
    difference |= static_cast<unsigned char>(text[i]) ^ static_cast<unsigned char>(secret[i]);
  }
  return difference == 0;
}

struct HostAndPort {
  std::string host;
  std::string port;
};

HostAndPort split_host(const std::string& text) {
  const std::size_t colon = text.rfind(':');
  const bool has_port = colon != std::string::npos && !text.ends_with(']');
  std::string host = lower_case(has_port ? text.substr(0, colon) : text);
  if (host.starts_with('[') && host.ends_with(']')) host = host.substr(1, host.size() - 2);
  return {host, has_port ? text.substr(colon + 1) : ""};
}

// The library's own stream lets a request's headers grow, and a slow sender linger, without end.
class CappedStream final : public httplib::Stream {
 public:
  CappedStream(int socket, std::function<bool()> serving)
      : socket_(socket), serving_(std::move(serving)) {}

  /// Waits for a request, and gives it a new allowance.
  bool next_request() {
    allowance_ = kMaxRequestBytes;
    deadline_ = real_now() + kPatience;
    const bool coming = is_readable();
    deadline_ = real_now() + kPatience;
    return coming;
  }

  /// Closing a socket with bytes unread would destroy the answer on its way.
  void hang_up() {
    shutdown(socket(), SHUT_WR);
    const Time deadline = real_now() + 100ms;
    while (wait(POLLIN, deadline) && recv(socket(), buffer_.data(), buffer_.size(), 0) > 0) {
    }
  }

  [[nodiscard]] bool is_readable() const override {
    return !unread_.empty() || wait(POLLIN, deadline_);
  }
  // Each version of the library overrides some of these. NOLINTBEGIN(modernize-use-override)
  [[nodiscard]] bool is_writable() const { return wait_writable(); }
  [[nodiscard]] bool wait_readable() const { return is_readable(); }
  [[nodiscard]] bool wait_writable() const { return wait(POLLOUT, real_now() + kPatience); }
  [[nodiscard]] std::time_t duration() const { return 0; }
  // NOLINTEND(modernize-use-override)

  ssize_t read(char* data, std::size_t size) override {
    if (allowance_ == 0 || !is_readable()) return -1;
    if (unread_.empty()) {
      const ssize_t count = recv(socket(), buffer_.data(), buffer_.size(), MSG_DONTWAIT);
      if (count <= 0) return count;
      unread_ = {buffer_.data(), static_cast<std::size_t>(count)};
    }
    const std::size_t count = unread_.copy(data, std::min(size, allowance_));
    unread_.remove_prefix(count);
    allowance_ -= count;
    return static_cast<ssize_t>(count);
  }

  ssize_t write(const char* data, std::size_t size) override {
    for (std::size_t sent = 0; sent < size;) {
      const ssize_t count =
          is_writable() ? send(socket(), data + sent, size - sent, MSG_DONTWAIT | MSG_NOSIGNAL)
                        : -1;
      if (count < 0) return -1;
      sent += count;
    }
    return static_cast<ssize_t>(size);
  }

  void get_remote_ip_and_port(std::string& /*ip*/, int& /*port*/) const override {}
  void get_local_ip_and_port(std::string& ip, int& /*port*/) const override {
    sockaddr_storage address{};
    socklen_t size = sizeof address;
    auto* generic = reinterpret_cast<sockaddr*>(&address);
    std::array<char, NI_MAXHOST> text{};
    if (getsockname(socket(), generic, &size) == 0 &&
        getnameinfo(generic, size, text.data(), text.size(), nullptr, 0, NI_NUMERICHOST) == 0) {
      ip = text.data();
    }
  }
  [[nodiscard]] int socket() const override { return socket_.get(); }

 private:
  [[nodiscard]] bool wait(short event, Time deadline) const {
    constexpr int kSliceMs = 50;
    pollfd watched{socket(), event, 0};
    while (serving_() && real_now() < deadline) {
      if (poll(&watched, 1, kSliceMs) > 0) return true;
    }
    return false;
  }

  Descriptor socket_;
  std::function<bool()> serving_;
  std::array<char, 4096> buffer_{};
  std::string_view unread_;
  std::size_t allowance_ = 0;
  Time deadline_{};
};

// The open connections. At the limit a newcomer displaces the one that has been idle longest, so
// that idle ones cannot keep a stop waiting.
class Connections {
 public:
  /// It is listed for as long as this lives, which must end before the socket is closed.
  class Entry {
   public:
    Entry(Connections& all, int socket) : all_(all), socket_(socket) {
      all_.put_last(socket_, true);
    }
    Entry(const Entry&) = delete;
    Entry& operator=(const Entry&) = delete;
    ~Entry() {
      const std::scoped_lock lock(all_.mutex_);
      all_.sockets_.remove(socket_);
    }

    void note_request() { all_.put_last(socket_, false); }

   private:
    Connections& all_;
    int socket_;
  };

 private:
  void put_last(int socket, bool is_new) {
    const std::scoped_lock lock(mutex_);
    if (sockets_.remove(socket) > 0 || is_new) sockets_.push_back(socket);
    if (sockets_.size() <= kMaxConnections) return;
    shutdown(sockets_.front(), SHUT_RDWR);  // which wakes its thread
    sockets_.pop_front();
  }

  std::mutex mutex_;
  std::list<int> sockets_;  // the longest idle first
};

// A thread for each connection, so that a stop never queues behind a page. Those of a standing pool
// would take turns, and each would keep the memory of its last pictures.
class ThreadForEach final : public httplib::TaskQueue {
 public:
  using Enqueued = decltype(std::declval<TaskQueue&>().enqueue({}));  // once void, later bool

  Enqueued enqueue(std::function<void()> job) override {
    const auto is_done = [](const auto& thread) {
      return thread.wait_for(0s) == std::future_status::ready;
    };
    for (threads_.remove_if(is_done); threads_.size() >= 2 * kMaxConnections;
         threads_.remove_if(is_done)) {
      threads_.front().wait_for(1ms);
    }
    threads_.push_back(std::async(std::launch::async, std::move(job)));
    return static_cast<Enqueued>(true);
  }
  void shutdown() override { threads_.clear(); }

 private:
  std::list<std::future<void>> threads_;
};

// Answers are sent whole and as they are: compressing them would cost more than it saves.
void simplify(httplib::Request& request) {
  request.ranges.clear();
  request.headers.erase("Accept-Encoding");
  request.headers.erase("Content-Encoding");
  if (!request.has_header("Content-Length") && !request.has_header("Transfer-Encoding")) {
    request.set_header("Content-Length", "0");
  }
}

// Whether this thread's request was read to its end, so that its connection can take another.
thread_local bool request_was_answered = false;

}  // namespace

class HttpServer::Engine final : public httplib::Server {
 public:
  Engine(const std::string& address, HttpServer::Handler handler) : handler_(std::move(handler)) {
    new_task_queue = [] { return new ThreadForEach; };
    set_tcp_nodelay(true);
    set_payload_max_length(kMaxBodyBytes);
    // The library's choice, SO_REUSEPORT, would let two runs share one port.
    set_socket_options([](int socket) {
      const int yes = 1;
      setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
    });
    set_default_headers({{"Content-Security-Policy", kContentPolicy},
                         {"X-Content-Type-Options", "nosniff"},
                         {"Referrer-Policy", "same-origin"},
                         {"Cache-Control", "no-store"}});
    set_pre_routing_handler([this](const httplib::Request& request, httplib::Response& response) {
      const char* why = objection(request);
      if (why == nullptr) return HandlerResponse::Unhandled;
      response.status = 403;
      response.set_content(why, "text/plain");
      return HandlerResponse::Handled;
    });
    const auto respond = [this](const httplib::Request& request, httplib::Response& response) {
      answer(request, response);
    };
    Get(".{1,100}", respond);
    Post(".{1,100}", respond);
    bind_to(address);
    thread_ = std::jthread([this] {
      setpriority(PRIO_PROCESS, 0,
                  getpriority(PRIO_PROCESS, 0) + 5);  // this thread and its workers
      listen_after_bind();
    });
    while (!is_running()) std::this_thread::sleep_for(1ms);  // or stop() would do nothing
  }
  Engine(const Engine&) = delete;
  Engine& operator=(const Engine&) = delete;
  ~Engine() override {
    stop();
    thread_.join();
  }

  [[nodiscard]] std::string url() const {
    const bool bracketed = name_.find(':') != std::string::npos;
    return fmt::format("http://{}:{}{}", bracketed ? "[" + name_ + "]" : name_, port_, prefix_);
  }

 private:
  void bind_to(const std::string& address) {
    auto [host, port] = split_host(address);
    if (port.empty() && std::ranges::all_of(host, isdigit)) host.swap(port);
    if (host.empty()) host = "127.0.0.1";
    const double number = port.empty() ? kDefaultPort : parse_number(port).value_or(-1);
    if (number < 0 || number > 65535 || number != std::floor(number)) {
      throw InputError(fmt::format(
          "--listen: '{}' is not HOST, PORT or HOST:PORT, with a port up to 65535", address));
    }
    port_ = static_cast<int>(number);
    if (port_ == 0 || !bind_to_port(host, port_)) {
      port_ = port.empty() || port_ == 0 ? bind_to_any_port(host) : -1;
    }
    if (port_ < 0) {
      throw InputError(fmt::format(
          "cannot listen on {}: the port is taken, or the address is not one of this machine's",
          address));
    }
    ::listen(svr_sock_, SOMAXCONN);  // the library's queue of 5 overflows when pages open together
    std::array<char, 256> machine{};
    gethostname(machine.data(), machine.size() - 1);
    name_ = host == "0.0.0.0" || host == "::" ? lower_case(machine.data()) : host;
  }

  [[nodiscard]] const char* objection(const httplib::Request& request) const {
    // Another site's name, pointed at this machine, would make that site the page's origin.
    const std::string host = request.get_header_value("Host");
    const std::string name = split_host(host).host;
    if (name != "localhost" && name != "127.0.0.1" && name != name_ && name != request.local_addr) {
      return "This is not the host name that parvis printed.";
    }
    if (request.has_header("Origin") && request.get_header_value("Origin") != "http://" + host) {
      return "Only the live page itself may ask.";
    }
    if (!starts_with_secret(request.path, prefix_)) {
      return "Open the whole address that parvis printed, with its last /. It is new for each run.";
    }
    return nullptr;
  }

  void answer(const httplib::Request& request, httplib::Response& response) const {
    // The library limits only a body whose length is stated, not one that comes in chunks.
    if (request.body.size() > kMaxBodyBytes) {
      response.status = 413;
      return;
    }
    HttpReply reply;
    try {
      reply = handler_({request.method == "POST",
                        request.path.substr(prefix_.size()),
                        {request.params.begin(), request.params.end()},
                        request.body});
    } catch (const std::exception& error) {
      reply = {400, "text/plain", error.what()};
    }
    if (reply.has_own_policy) response.headers.erase("Content-Security-Policy");
    response.status = reply.status;
    response.set_header("Content-Type", reply.type);
    response.body = std::move(reply.body);
    request_was_answered = true;
  }

  // Later versions of the library are given the addresses, and do not ask the stream.
  bool process_next(auto& stream, bool& closed) {
    if constexpr (requires { process_request(stream, false, closed, simplify); }) {
      return process_request(stream, false, closed, simplify);
    } else {
      std::string local;
      int port = 0;
      stream.get_local_ip_and_port(local, port);
      return process_request(stream, "", 0, local, port, false, closed, simplify);
    }
  }

  bool process_and_close_socket(int socket) override {
    CappedStream stream(socket, [this] { return svr_sock_ != INVALID_SOCKET; });
    Connections::Entry entry(connections_, socket);
    for (bool closed = false; !closed && stream.next_request();) {
      request_was_answered = false;
      closed = !process_next(stream, closed) || closed || !request_was_answered;
      if (!closed) entry.note_request();
    }
    stream.hang_up();
    return true;
  }

  HttpServer::Handler handler_;
  Connections connections_;
  std::string prefix_ = fmt::format("/{}/", random_token());
  std::string name_;
  int port_ = 0;
  std::jthread thread_;
};

HttpServer::HttpServer(const std::string& address, Handler handler)
    : engine_(std::make_unique<Engine>(address, std::move(handler))) {}

HttpServer::~HttpServer() = default;

std::string HttpServer::url() const { return engine_->url(); }

}  // namespace parvis
