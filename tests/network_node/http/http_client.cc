#include "tests/network_node/http/http_client.h"

#include <netinet/in.h>
#include <openssl/ssl.h>
#include <sys/socket.h>

#include <cerrno>
#include <csignal>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "common/runtime/status.h"

namespace segue::http {

std::string Reply::Header(const std::string& name) const {
  return Request{.headers = headers}.Header(name).value_or("");
}

Client::Client(const std::string& address)
    : socket_(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0), address) {
  const timeval patience = {.tv_sec = 20};
  setsockopt(socket_.descriptor(), SOL_SOCKET, SO_RCVTIMEO, &patience,
             sizeof(patience));
  const sockaddr_in server = {
      .sin_family = AF_INET,
      .sin_port = htons(std::stoi(address.substr(address.rfind(':') + 1))),
      .sin_addr = {htonl(INADDR_LOOPBACK)}};
  SEGUE_CHECK(connect(socket_.descriptor(),
                      reinterpret_cast<const sockaddr*>(&server),
                      sizeof(server)) == 0);
  if (!address.starts_with("https://")) return;
  std::signal(SIGPIPE, SIG_IGN);
  const security::Owned<SSL_CTX> context(SSL_CTX_new(TLS_client_method()));
  tls_.reset(SSL_new(context.get()));
  SSL_set_fd(tls_.get(), socket_.descriptor());
  SSL_connect(tls_.get());
}

void Client::SendBytes(const std::string& bytes) {
  if (tls_ != nullptr) {
    SSL_write(tls_.get(), bytes.data(), static_cast<int>(bytes.size()));
  } else {
    send(socket_.descriptor(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
  }
}

void Client::Send(const std::string& method, const std::string& target,
                  const Fields& headers, const std::string& body) {
  std::string head =
      absl::StrCat(method, " ", target, " HTTP/1.1\r\nHost: test",
                   "\r\nContent-Length: ", body.size(), "\r\n");
  for (const auto& [name, value] : headers) {
    absl::StrAppend(&head, name, ": ", value, "\r\n");
  }
  SendBytes(absl::StrCat(head, "\r\n", body));
}

void Client::StopSending() { shutdown(socket_.descriptor(), SHUT_WR); }

Reply Client::ReadHead() {
  Reply reply;
  const std::optional<std::string> first = TakeLine();
  if (!first.has_value()) return reply;
  reply.status = std::stoi(first->substr(first->find(' ')));
  for (std::string line; !(line = TakeLine().value_or("")).empty();) {
    reply.headers.push_back(absl::StrSplit(line, absl::MaxSplits(": ", 1)));
  }
  return reply;
}

bool Client::ReadMore(Reply& reply) {
  if (reply.Header("Transfer-Encoding") != "chunked") {
    const size_t length = std::stoull("0" + reply.Header("Content-Length"));
    reply.body = Take(length);
    reply.whole = reply.body.size() == length;
    return false;
  }
  const std::optional<std::string> line = TakeLine();
  if (!line.has_value()) return false;
  const size_t length = std::stoull(*line, nullptr, 16);
  reply.body += Take(length);
  reply.whole = TakeLine().has_value() && length == 0;
  return length > 0;
}

Reply Client::Read() {
  Reply reply = ReadHead();
  while (ReadMore(reply)) {
  }
  return reply;
}

bool Client::Closes() {
  errno = 0;
  return input_.empty() && !Fill() && errno != EAGAIN;
}

Reply Client::Get(const std::string& target, const Fields& headers) {
  return Ask("GET", target, headers);
}

Reply Client::Post(const std::string& target, const std::string& body) {
  Send("POST", target, {}, body);
  return Read();
}

Reply Client::Ask(const std::string& method, const std::string& target,
                  const Fields& headers) {
  Send(method, target, headers);
  return method == "HEAD" ? ReadHead() : Read();
}

bool Client::Fill() {
  char bytes[1 << 16];
  const ssize_t got = tls_ != nullptr
                          ? SSL_read(tls_.get(), bytes, sizeof(bytes))
                          : recv(socket_.descriptor(), bytes, sizeof(bytes), 0);
  if (got > 0) input_.append(bytes, got);
  return got > 0;
}

std::optional<std::string> Client::TakeLine() {
  while (input_.find("\r\n") == std::string::npos) {
    if (!Fill()) return std::nullopt;
  }
  const std::string line = Take(input_.find("\r\n"));
  Take(2);
  return line;
}

std::string Client::Take(size_t bytes) {
  while (input_.size() < bytes && Fill()) {
  }
  std::string taken = input_.substr(0, bytes);
  input_.erase(0, bytes);
  return taken;
}

}  // namespace segue::http
