// A blocking HTTP client on loopback that can also misbehave.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "common/http/message.h"
#include "common/runtime/file.h"
#include "common/security/openssl.h"

namespace segue::http {

struct Reply {
  // Empty if absent.
  std::string Header(const std::string& name) const;

  // 0 if the connection ended first.
  int status = 0;
  Fields headers;
  std::string body;
  // The body ended as its framing promised.
  bool whole = false;
};

// One connection. No wait lasts more than 20 s.
class Client {
 public:
  // `address` ends in ":PORT". If it begins "https://", any certificate is
  // taken.
  explicit Client(const std::string& address);

  void SendBytes(const std::string& bytes);
  void Send(const std::string& method, const std::string& target,
            const Fields& headers = {}, const std::string& body = "");
  void StopSending();

  Reply ReadHead();
  // Adds the next chunk, or all of a body of stated length. False at the end.
  bool ReadMore(Reply& reply);
  Reply Read();
  // Whether the server closes without sending anything more.
  bool Closes();

  Reply Get(const std::string& target, const Fields& headers = {});
  Reply Post(const std::string& target, const std::string& body = "");
  Reply Ask(const std::string& method, const std::string& target,
            const Fields& headers = {});

 private:
  bool Fill();
  std::optional<std::string> TakeLine();
  std::string Take(size_t bytes);

  File socket_;
  security::Owned<SSL> tls_;
  std::string input_;
};

}  // namespace segue::http
