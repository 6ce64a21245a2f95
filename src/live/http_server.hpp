#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>

namespace parvis {

struct HttpRequest {
  bool post = false;
  std::string name;  ///< What follows the token in the path.
  std::map<std::string, std::string> query{};
  std::string body{};
};

struct HttpReply {
  int status = 200;
  std::string type;
  std::string body;
  bool has_own_policy = false;  ///< A page that states its own Content-Security-Policy.
};

/// A web server for one page that can move a robot. It passes on a request only if its path starts
/// with a random token, its Host is this machine, and its Origin, if it has one, is the page.
/// Requests are capped in size and time.
class HttpServer {
 public:
  /// Called on many threads at once. What it throws is answered with status 400.
  using Handler = std::function<HttpReply(const HttpRequest&)>;

  /// `address` is HOST, PORT, HOST:PORT or empty; the host is loopback unless it is given. Throws
  /// InputError if it cannot listen there.
  HttpServer(const std::string& address, Handler handler);
  HttpServer(const HttpServer&) = delete;
  HttpServer& operator=(const HttpServer&) = delete;
  ~HttpServer();

  /// Of the page, with the token.
  [[nodiscard]] std::string url() const;

 private:
  class Engine;
  std::unique_ptr<Engine> engine_;
};

}  // namespace parvis
