// The serving end of TLS, on sockets that do not block.
#pragma once

#include <cstddef>
#include <vector>

#include "absl/strings/cord.h"
#include "absl/types/span.h"
#include "common/security/credentials.h"
#include "common/security/openssl.h"

namespace segue::security {

// Shakes hands as part of the first read. It does not own the socket.
class TlsSession {
 public:
  // What stopped a read or a write.
  enum class Stop { kNone, kWantRead, kWantWrite, kEof, kError };
  struct Progress {
    size_t bytes = 0;
    // Only if no bytes moved.
    Stop stop = Stop::kNone;
  };

  explicit TlsSession(Owned<SSL> session) : session_(std::move(session)) {}

  Progress Read(absl::Span<char> into);
  // Sends from the front. What it has not sent must lead the next write.
  Progress Write(const absl::Cord& bytes);
  // Tells the client, if there is room, that nothing was cut off.
  void SendCloseNotify();

 private:
  Stop WhyStopped() const;

  Owned<SSL> session_;
};

// Speaks TLS 1.2 and later. It shows the viewers' certificate, if there is one,
// unless the client wants a host that only the node's own certificate names.
class TlsServer {
 public:
  explicit TlsServer(const Credentials& credentials);
  TlsServer(TlsServer&&) = delete;

  // The session must not be read or written once this is destroyed.
  TlsSession Accept(int socket) const;

 private:
  struct Identity {
    std::vector<Owned<X509>> chain;
    Owned<EVP_PKEY> key;
  };

  static int ChooseCertificate(SSL* session, void* server);

  Owned<SSL_CTX> context_;
  // The viewers' first, if there is one.
  std::vector<Identity> identities_;
};

}  // namespace segue::security
