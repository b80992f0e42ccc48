#include "common/security/handshake_diagnosis.h"

#include <netdb.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <sys/socket.h>

#include <csignal>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/time/clock.h"
#include "common/runtime/file.h"
#include "common/runtime/listen_address.h"
#include "common/security/certificate.h"
#include "common/security/openssl.h"

namespace segue::security {
namespace {

constexpr timeval kStepTimeout = {.tv_sec = 1};

// Its descriptor is negative if nothing answers.
File Connect(const ListenAddress& address) {
  const absl::StatusOr<AddressList> all = Resolve(address);
  if (!all.ok()) return {};
  for (const addrinfo* found = all->get(); found; found = found->ai_next) {
    File peer(socket(found->ai_family, SOCK_STREAM | SOCK_CLOEXEC, 0), "");
    for (const int wait : {SO_RCVTIMEO, SO_SNDTIMEO}) {
      setsockopt(peer.descriptor(), SOL_SOCKET, wait, &kStepTimeout,
                 sizeof(kStepTimeout));
    }
    if (connect(peer.descriptor(), found->ai_addr, found->ai_addrlen) == 0) {
      return peer;
    }
  }
  return {};
}

Owned<SSL> NewSession(const Caller& caller, const std::string& host) {
  const Owned<SSL_CTX> context(SSL_CTX_new(TLS_client_method()));
  if (caller.authority_pem.empty()) {
    SSL_CTX_set_default_verify_paths(context.get());
  } else {
    SSL_CTX_set_cert_store(context.get(),
                           MakeTrustStore(caller.authority_pem).release());
  }
  Owned<SSL> session(SSL_new(context.get()));
  constexpr unsigned char kHttp2[] = {2, 'h', '2'};
  SSL_set_alpn_protos(session.get(), kHttp2, sizeof(kHttp2));
  SSL_set_tlsext_host_name(session.get(), host.c_str());
  if (const Owned<EVP_PKEY> key = ParseKey(caller.key_pem)) {
    UseCertificate(*session, ParseCertificates(caller.certificate_pem), *key);
  }
  return session;
}

std::string CheckServerCertificate(SSL& session, X509& shown,
                                   const std::string& host,
                                   const Caller& caller) {
  const Certificate certificate = Describe(shown);
  if (const absl::Status dates = certificate.CheckDates(absl::Now());
      !dates.ok()) {
    return std::string(dates.message());
  }
  if (const auto result = SSL_get_verify_result(&session);
      result != X509_V_OK) {
    return absl::StrCat(
        "the certificate of '", certificate.name, "' is not vouched for by ",
        caller.authority_pem.empty() ? "a public authority"
                                     : "the authority that this caller trusts",
        " (", X509_verify_cert_error_string(result), ")");
  }
  if (!NamesHost(shown, host)) {
    return absl::StrCat("the certificate of '", certificate.name, "' is for ",
                        absl::StrJoin(certificate.hosts, ", "), ", not for ",
                        host);
  }
  return "";
}

// In TLS 1.3, a server's alert comes after the client's handshake has finished.
std::string ServerAlert(SSL& session) {
  char first = 0;
  if (SSL_is_init_finished(&session) && SSL_read(&session, &first, 1) > 0) {
    return "";
  }
  const auto error = ERR_peek_last_error();
  if (ERR_GET_LIB(error) != ERR_LIB_SSL ||
      ERR_GET_REASON(error) < SSL_AD_REASON_OFFSET) {
    return "";
  }
  return absl::StrCat("it refused this caller's certificate (",
                      ERR_reason_error_string(error), ")");
}

}  // namespace

std::string DiagnoseHandshake(const std::string& address,
                              const Caller& caller) {
  const absl::StatusOr<ListenAddress> parsed = ParseListenAddress(address);
  if (!parsed.ok()) return "";
  const std::string host = BareHost(*parsed);
  const File peer = Connect(*parsed);
  if (peer.descriptor() < 0) return "";

  // OpenSSL writes to sockets without MSG_NOSIGNAL.
  sigset_t broken_pipe;
  sigemptyset(&broken_pipe);
  sigaddset(&broken_pipe, SIGPIPE);
  pthread_sigmask(SIG_BLOCK, &broken_pipe, nullptr);

  const Owned<SSL> session = NewSession(caller, host);
  SSL_set_fd(session.get(), peer.descriptor());
  SSL_connect(session.get());
  X509* const shown = SSL_get0_peer_certificate(session.get());
  if (shown == nullptr) {
    const bool plain =
        ERR_GET_REASON(ERR_peek_error()) == SSL_R_WRONG_VERSION_NUMBER;
    return caller.tls && plain
               ? "it does not speak TLS, though this caller does"
               : "";
  }
  if (!caller.tls)
    return "it speaks only TLS, and this caller was given no credentials";
  const std::string fault =
      CheckServerCertificate(*session, *shown, host, caller);
  return fault.empty() ? ServerAlert(*session) : fault;
}

}  // namespace segue::security
