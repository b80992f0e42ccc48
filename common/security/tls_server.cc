#include "common/security/tls_server.h"

#include <netdb.h>
#include <openssl/err.h>
#include <openssl/ssl.h>

#include <algorithm>
#include <csignal>
#include <string>
#include <utility>

#include "absl/strings/strip.h"
#include "common/runtime/status.h"

namespace segue::security {
namespace {

constexpr size_t kRecordBytes = SSL3_RT_MAX_PLAIN_LENGTH;
// After this much, other connections get a turn.
constexpr size_t kBytesPerTurn = 256 << 10;

// A client that came by IP address sends no name.
std::string WantedHost(const SSL& session) {
  if (const char* name =
          SSL_get_servername(&session, TLSEXT_NAMETYPE_host_name)) {
    return name;
  }
  sockaddr_storage storage{};
  auto* address = reinterpret_cast<sockaddr*>(&storage);
  socklen_t size = sizeof(storage);
  char host[NI_MAXHOST] = "";
  if (getsockname(SSL_get_fd(&session), address, &size) == 0) {
    getnameinfo(address, size, host, sizeof(host), nullptr, 0, NI_NUMERICHOST);
  }
  return std::string(absl::StripPrefix(host, "::ffff:"));
}

}  // namespace

TlsSession::Progress TlsSession::Read(absl::Span<char> into) {
  ERR_clear_error();
  size_t got = 0;
  if (SSL_read_ex(session_.get(), into.data(), into.size(), &got) == 1) {
    return {got};
  }
  return {.stop = WhyStopped()};
}

TlsSession::Progress TlsSession::Write(const absl::Cord& bytes) {
  ERR_clear_error();
  const size_t limit = std::min(bytes.size(), kBytesPerTurn);
  absl::Cord::CharIterator next = bytes.char_begin();
  size_t sent = 0;
  while (sent < limit) {
    // Gathered, so that small pieces do not each cost a record and a packet.
    char record[kRecordBytes];
    const size_t size = std::min(kRecordBytes, bytes.size() - sent);
    for (size_t filled = 0; filled < size;) {
      const size_t copied =
          absl::Cord::ChunkRemaining(next).copy(record + filled, size - filled);
      absl::Cord::Advance(&next, copied);
      filled += copied;
    }
    size_t written = 0;
    if (SSL_write_ex(session_.get(), record, size, &written) != 1) {
      return sent > 0 ? Progress{sent} : Progress{.stop = WhyStopped()};
    }
    sent += written;
    if (written < size) break;
  }
  return {sent};
}

void TlsSession::SendCloseNotify() {
  SSL_shutdown(session_.get());
  ERR_clear_error();
}

TlsSession::Stop TlsSession::WhyStopped() const {
  const int error = SSL_get_error(session_.get(), 0);
  ERR_clear_error();
  switch (error) {
    case SSL_ERROR_WANT_READ:
      return Stop::kWantRead;
    case SSL_ERROR_WANT_WRITE:
      return Stop::kWantWrite;
    case SSL_ERROR_ZERO_RETURN:
      return Stop::kEof;
    default:
      return Stop::kError;
  }
}

TlsServer::TlsServer(const Authorizer& authorizer)
    : authorizer_(authorizer), context_(SSL_CTX_new(TLS_server_method())) {
  SEGUE_CHECK(context_ != nullptr);
  // OpenSSL writes to sockets without MSG_NOSIGNAL.
  std::signal(SIGPIPE, SIG_IGN);

  SSL_CTX* context = context_.get();
  SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
  SSL_CTX_set_cipher_list(context, "ECDHE+AESGCM:ECDHE+CHACHA20");
  // HTTP's own framing shows whether a request was cut off.
  SSL_CTX_set_options(context,
                      SSL_OP_NO_RENEGOTIATION | SSL_OP_IGNORE_UNEXPECTED_EOF);
  SSL_CTX_set_mode(context, SSL_MODE_ENABLE_PARTIAL_WRITE |
                                SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER |
                                SSL_MODE_RELEASE_BUFFERS);
  // Tickets let clients resume, at no cost in memory here.
  SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
  SSL_CTX_set_cert_cb(context, ChooseCertificate, this);
}

TlsSession TlsServer::Accept(int socket) const {
  Owned<SSL> session(SSL_new(context_.get()));
  SEGUE_CHECK(session != nullptr && SSL_set_fd(session.get(), socket) == 1);
  SSL_set_accept_state(session.get());
  return TlsSession(std::move(session));
}

const std::vector<TlsServer::Identity>& TlsServer::CurrentIdentities() {
  std::shared_ptr<const Credentials> current = authorizer_.credentials();
  if (current == credentials_) return identities_;
  credentials_ = std::move(current);
  identities_.clear();
  const auto add = [this](const KeyPair& pair) {
    identities_.push_back(
        {ParseCertificates(pair.certificate_pem), ParseKey(pair.key_pem)});
  };
  if (credentials_->for_viewers.has_value()) add(*credentials_->for_viewers);
  add(credentials_->own);
  return identities_;
}

int TlsServer::ChooseCertificate(SSL* session, void* server) {
  const std::vector<Identity>& all =
      static_cast<TlsServer*>(server)->CurrentIdentities();
  const std::string host = WantedHost(*session);
  const auto named = std::find_if(all.begin(), all.end(), [&](const auto& one) {
    return NamesHost(*one.chain[0], host);
  });
  const Identity& chosen = named == all.end() ? all.front() : *named;
  // A client's second hello brings it here again.
  SSL_certs_clear(session);
  return UseCertificate(*session, chosen.chain, *chosen.key) ? 1 : 0;
}

}  // namespace segue::security
