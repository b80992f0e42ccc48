// The server side of TLS, on non-blocking sockets.
#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "absl/strings/cord.h"
#include "absl/types/span.h"
#include "common/security/authorizer.h"
#include "common/security/openssl.h"

namespace segue::security {

// One connection. The first read does the handshake. Does not own the socket.
class TlsSession {
 public:
  // What stopped a read or a write.
  enum class Stop { kNone, kWantRead, kWantWrite, kEof, kError };
  struct Progress {
    size_t bytes = 0;
    // Set only if no bytes were transferred.
    Stop stop = Stop::kNone;
  };

  explicit TlsSession(Owned<SSL> session) : session_(std::move(session)) {}

  Progress Read(absl::Span<char> into);
  // May send only a prefix. The next write must begin with the unsent bytes.
  Progress Write(const absl::Cord& bytes);
  // Tells the client that the stream is complete, unless the socket is full.
  void SendCloseNotify();

 private:
  Stop WhyStopped() const;

  Owned<SSL> session_;
};

// Speaks TLS 1.2 and later. Presents Credentials::for_viewers, if it is set,
// unless the client wants a host that only the node's own certificate names.
class TlsServer {
 public:
  // Each handshake uses the current credentials of `authorizer`, which must be
  // secured and outlive this. Use all sessions on one thread.
  explicit TlsServer(const Authorizer& authorizer);
  TlsServer(TlsServer&&) = delete;

  // The session must not be read or written once this is destroyed.
  TlsSession Accept(int socket) const;

 private:
  struct Identity {
    std::vector<Owned<X509>> chain;
    Owned<EVP_PKEY> key;
  };

  static int ChooseCertificate(SSL* session, void* server);
  // Parses the credentials again if they have been renewed.
  const std::vector<Identity>& CurrentIdentities();

  const Authorizer& authorizer_;
  Owned<SSL_CTX> context_;
  // What `identities_` were parsed from.
  std::shared_ptr<const Credentials> credentials_;
  // The certificate for viewers comes first, if there is one.
  std::vector<Identity> identities_;
};

}  // namespace segue::security
